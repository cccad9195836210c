NAME          bakery
 XU cake      oven
 XU bread     flour
ENDATA
