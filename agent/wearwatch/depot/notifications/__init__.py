"""Telling people: by mail, chat and webhooks, through Apprise."""
