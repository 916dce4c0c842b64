"""What an actor can be asked to do. Each file has a task, and the job that its tasks share."""
