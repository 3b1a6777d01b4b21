\ A calm year. Capacities are in MW.
minimize
 cost: 40 capacity(gas) + 45 capacity(wind)
  + 90 output(gas,day) + 90 output(gas,night) + 500 unserved(day) + 500 unserved(night)
subject to
 connection: capacity(gas) + capacity(wind) <= 400
 demand(day): output(gas,day) + output(wind,day) + unserved(day) = 120
 demand(night): output(gas,night) + output(wind,night) + unserved(night) = 80
 available(gas,day): output(gas,day) - capacity(gas) <= 0
 available(gas,night): output(gas,night) - capacity(gas) <= 0
 available(wind,day): output(wind,day) - 0.15 capacity(wind) <= 0
 available(wind,night): output(wind,night) - 0.1 capacity(wind) <= 0
end
