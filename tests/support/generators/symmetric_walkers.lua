-- The PRISM source of walkers on a line, of which a scheduler picks one at each step; the symmetry lumps well.
return function(count, length)
  local lines = { "mdp", ("module w1 x1 : [0..%d] init 2;"):format(length),
    ("[] x1>0 & x1<%d -> 0.5 : (x1'=x1-1) + 0.5 : (x1'=x1+1); endmodule"):format(length) }
  local ends = { "x1=" .. length }
  for i = 2, count do
    lines[#lines + 1] = ("module w%d = w1 [x1=x%d] endmodule"):format(i, i)
    ends[i] = ("x%d=%d"):format(i, length)
  end
  lines[#lines + 1] = ('label "all" = %s; rewards "steps" true : 1; endrewards'):format(table.concat(ends, " & "))
  return table.concat(lines, "\n")
end
