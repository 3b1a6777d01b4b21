\ A windy year. Capacities are in MW.
minimize
 cost: 40 capacity(gas) + 45 capacity(wind)
  + 50 output(gas,day) + 50 output(gas,night) + 500 unserved(day) + 500 unserved(night)
subject to
 connection: capacity(gas) + capacity(wind) <= 400
 demand(day): output(gas,day) + output(wind,day) + unserved(day) = 100
 demand(night): output(gas,night) + output(wind,night) + unserved(night) = 60
 available(gas,day): output(gas,day) - capacity(gas) <= 0
 available(gas,night): output(gas,night) - capacity(gas) <= 0
 available(wind,day): output(wind,day) - 0.5 capacity(wind) <= 0
 available(wind,night): output(wind,night) - 0.6 capacity(wind) <= 0
end
