"""Which pod is called now? If none, what is waited for?"""
