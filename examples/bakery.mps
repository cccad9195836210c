* A day's baking: the most profit from the flour, butter and oven hours at hand.
NAME          BAKERY
OBJSENSE
    MAX
ROWS
 N  profit
 L  flour
 L  butter
 L  oven
 G  orders
COLUMNS
    bread     profit    2.5            flour     0.5
    bread     oven      0.1            orders    1
    brioche   profit    4              flour     0.4
    brioche   butter    0.2            oven      0.1
    brioche   orders    1
    tart      profit    6              flour     0.2
    tart      butter    0.25           oven      0.3
RHS
    stock     flour     60             butter    15
    stock     oven      18             orders    40
RANGES
    span      orders    90
BOUNDS
 UP limit     tart      20
ENDATA
