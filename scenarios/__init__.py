"""What is simulated: scenario files, input readers, the road network and demand."""
