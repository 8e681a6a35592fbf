(* OCaml's integers as Coq's, and back. *)

open Proved

(* Coq's numbers are lists of bits. Most of a certificate is small numbers that come many times,
   so each of those is made once, from that of its half. *)
let largest_shared = 1 lsl 22
let shared = ref [| XH; XH |]

let rec positive i =
  if i > largest_shared then made i
  else (
    if i >= Array.length !shared then shared := Array.append !shared (Array.make i XH);
    if i > 1 && !shared.(i) == XH then !shared.(i) <- made i;
    !shared.(i))

and made i = if i land 1 = 0 then XO (positive (i lsr 1)) else XI (positive (i lsr 1))

let n i = if i = 0 then N0 else Npos (positive i)

(* One large layout must not make the table large. *)
let rec unshared i = if i < 1024 then positive i else if i land 1 = 0 then XO (unshared (i lsr 1)) else XI (unshared (i lsr 1))

let z i = if i = 0 then Z0 else if i > 0 then Zpos (unshared i) else Zneg (unshared (-i))
let rec of_positive = function XH -> 1 | XO p -> 2 * of_positive p | XI p -> (2 * of_positive p) + 1
let of_n = function N0 -> 0 | Npos p -> of_positive p
let of_z = function Z0 -> 0 | Zpos p -> of_positive p | Zneg p -> -of_positive p
