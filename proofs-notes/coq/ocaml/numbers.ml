(* OCaml's integers as Coq's, and back. *)

open Proved

let rec positive i =
  if i = 1 then XH else if i land 1 = 0 then XO (positive (i lsr 1)) else XI (positive (i lsr 1))

let n i = if i = 0 then N0 else Npos (positive i)
let z i = if i = 0 then Z0 else if i > 0 then Zpos (positive i) else Zneg (positive (-i))
let rec of_positive = function XH -> 1 | XO p -> 2 * of_positive p | XI p -> (2 * of_positive p) + 1
let of_n = function N0 -> 0 | Npos p -> of_positive p
let of_z = function Z0 -> 0 | Zpos p -> of_positive p | Zneg p -> -of_positive p
