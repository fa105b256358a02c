"""The live decisions. Each part answers one question, and reads only the parts above it.

forecast   When can each station next work, when is each pod free, and when will the work be done?
urgency    By when must an order start, and whose turn is it?
choice     Among equally urgent orders, which are cheapest together?
walls      Does this station take orders now?
dispatch   Which pod is called now? If none, what is waited for?
review     What must the WMS and the operators be told?
schedule   When does the planner look next?
"""
