"""What a community manager runs on a folder of meter exports."""
