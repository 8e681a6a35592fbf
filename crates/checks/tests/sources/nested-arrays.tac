alias-oracle listing 1
// A grid is two rows, each a word and two cells, and then a word. A store anywhere hits every cell.
class Grid#0 words 7 array (start 0, stride 3, count 2) array (start 1, stride 1, count 2)
class A#1 words 0
site A#0 #1
global grid#0 object #0
entries (main#0)

function main#0 () entry 0 exit 15
  local p#1
  local seen#2
  0: skip
  1: #1 = &#0.#5
  2: probe #1 // {Grid.1}
  3: #1 = index #1 stride 3
  4: probe #1 // {Grid.1}
  5: #1 = index #1 stride 7
  6: probe #1 // {Grid.1}
  7: #1 = anywhere #1
  8: *#1 = new #0
  9: #2 = #0.#3
  10: probe #2 // {A}
  11: #2 = #0.#4
  12: probe #2 // {A}
  13: #2 = #0.#6
  14: probe #2 // {A}
  15: skip goto ()

end
