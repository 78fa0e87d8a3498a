//! Containers of firmware: those that ihxedit reads, and those that it only names.
