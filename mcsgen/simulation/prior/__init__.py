"""A prior over monotone curves, designs and noise, on which a posterior generator is trained."""
