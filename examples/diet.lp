\ The budget is too small for the protein that is needed.
Minimize
 cost: 2 beans + 3 rice + 7 fish
Subject To
 protein: 9 beans + 3 rice + 20 fish >= 60
 energy:  110 beans + 130 rice + 200 fish >= 500
 budget:  2 beans + 3 rice + 7 fish <= 15
Bounds
 beans <= 4
End
