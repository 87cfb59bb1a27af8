#include "engines/pooling.hpp"

#include <algorithm>
#include <numeric>

#include "oprisk/counts.hpp"

namespace oprisk {

Pooling::Pooling(const Total& total) : groups(total.cells()), weights(total.cells(), 1) {
  std::iota(groups.begin(), groups.end(), 0);
  const auto* events = dynamic_cast<const EventStreams*>(&total.counts());
  if (!events) return;
  std::vector<int> mentions(total.cells());
  for (const EventStream& stream : events->streams())
    for (const EventKind& kind : stream.kinds)
      for (const std::size_t cell : kind.cells) ++mentions[cell];
  std::vector<bool> pooled(total.cells());
  std::vector<EventStream> others;
  double rate = 0;
  for (const EventStream& stream : events->streams()) {
    const auto& cells = stream.kinds[0].cells;
    if (stream.kinds.size() == 1 && cells.size() == 1 && mentions[cells[0]] == 1 &&
        dynamic_cast<const Poisson*>(stream.count.get())) {
      pooled[cells[0]] = true;
      rate += stream.count->mean();
    } else {
      others.push_back(stream);
    }
  }
  if (std::count(pooled.begin(), pooled.end(), true) < 2 || rate == 0) return;
  std::size_t size = 1;
  for (std::size_t i = 0; i < total.cells(); ++i) {
    groups[i] = pooled[i] ? 0 : size++;
    if (pooled[i]) weights[i] = events->mean(i) / rate;
  }
  for (EventStream& stream : others)
    for (EventKind& kind : stream.kinds)
      for (std::size_t& cell : kind.cells) cell = groups[cell];
  others.push_back({std::make_shared<Poisson>(rate), {{1, {0}}}});
  counts = std::make_shared<EventStreams>(size, std::move(others));
}

}  // namespace oprisk
