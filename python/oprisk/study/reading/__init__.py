"""Loss files as people save them: from bytes to tables, and from tables to bookings."""
