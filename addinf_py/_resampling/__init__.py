"""R's stream, index schemes and the batched bootstrap."""
