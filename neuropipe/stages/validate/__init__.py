"""The validate stage: does a model keep the promise?"""
