"""What a person sees of a run: metrics, TensorBoard, pictures and progress."""
