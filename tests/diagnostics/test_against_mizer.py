"""The diagnostics that mizer has too, on its North Sea model."""




SCRIPT = """
suppressMessages(library(mizer))
folder <- commandArgs(TRUE)[1]
"""
