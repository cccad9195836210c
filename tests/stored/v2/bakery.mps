* The objective's constant is the cost of this fixed column: constant
NAME          bakery
OBJSENSE
    MAX
ROWS
 N  obj
 L  oven
 G  flour
 L  tins
COLUMNS
    cake      obj       3
    cake      oven      2
    cake      flour     1
    cake      tins      1
    bread     obj       2
    bread     oven      1
    bread     flour     1
    constant  obj       1
RHS
    B         oven      10
    B         flour     1
    B         tins      5
RANGES
    RNG       flour     7
BOUNDS
 UP BND       cake      7
 UP BND       bread     7
 FX BND       constant  1
ENDATA
