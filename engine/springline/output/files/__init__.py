"""The report and the frames for ParaView."""
