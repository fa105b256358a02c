"""The live decisions. Each part answers one question, and reads only the parts above it.

forecast   When can each station next work, when is each pod free, and when will the work be done?
turns      Whose turn is it, by priority and by what is possible?
totes      Which slot would an order get, and when is a tote finished?
choice     Among those, which orders are cheapest together, at the price of their urgency?
walls      Does this station take orders now?
visits     Which requested visit gets a move?
put_away   Which goods are put away now, and where?
dispatch   Which pod is called now? If none, what is waited for?
review     What must the WMS and the operators be told?
schedule   When does the planner look next?
"""
