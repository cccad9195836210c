\Problem name: bakery
\ The objective's constant is the cost of this fixed column: constant
Maximize
 obj: + 3 cake + 2 bread + 1 constant
Subject To
 oven: + 2 cake + 1 bread <= 10
 flour: + 1 cake + 1 bread >= 1
\ The upper side of the last row: flour~upper
 flour~upper: + 1 cake + 1 bread <= 8
 tins: + 1 cake <= 5
Bounds
 0 <= cake <= 7
 0 <= bread <= 7
 constant = 1
End
