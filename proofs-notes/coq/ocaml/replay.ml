(* Replays runs on the proved interpreter, for the test that holds the Rust one against it.

   Standard input has as many certificates as the one argument says, of which only the program counts. After each come its runs and
   an empty line. A run is a line "ENTRY NODES (POSITION KIND INDEX)...": it comes to at most NODES
   nodes, and at the one in POSITION it chooses the successor, target or offset INDEX.

   For each run it prints "NODES | SIGHTINGS | END | WORDS". The words are the live ones that are
   not null before the last node.

   A permissive run is a line "permissive ENTRY MOVE...", where a move is "step WAY WRITE DROPS" or
   "resume SKIPPED POINT... to". For each move it prints the point that it leads to, with what it
   sees or writes. *)

open Proved
module List = Stdlib.List

let show_pointer p =
  let kind, id = match p.origin_of with OfVariable v -> ('v', v) | OfSite s -> ('s', s) | OfFunction f -> ('f', f) in
  Printf.sprintf "%c%d.%d" kind (Numbers.of_n id) (Numbers.of_z p.offset)

let show_id id = string_of_int (Numbers.of_n id)
let show_option show = Option.fold ~none:"-" ~some:show

let show_sighting node s =
  String.concat ":"
    [ show_id node; show_option show_pointer s.seen_pointer; show_option show_id s.seen_class;
      show_option show_id s.seen_target ]

let show_ending = function
  | Returned -> "Returned"
  | Halted -> "Halted"
  | OnNull -> "Null"
  | Dangling -> "Dangling"
  | Undefined -> "Undefined"
  | NoTarget -> "NoTarget"
  | NoSuchChoice -> "OutOfChoices"
  | Malformed -> "Malformed"

let live_words program machine =
  let show word =
    match load machine.heap word with
    | Some value when live_dec program machine word -> Some (show_pointer word ^ ">" ^ show_pointer value)
    | _ -> None
  in
  List.rev_map Stdlib.fst machine.heap |> List.sort_uniq compare |> List.filter_map show |> List.sort compare

let replay program line =
  let entry, limit = Reader.(pair id number line) in
  let choices = Reader.(several (pair (pair number word) integer) line) in
  let choice position kinds =
    Option.value ~default:Z0 (List.find_map (fun kind -> List.assoc_opt (position, kind) choices) kinds)
  in
  let start = initial entry (Option.get (lookup_in program.functions entry)) in
  let visited = ref [] and seen = ref [] and last = ref start in
  let rec run count machine =
    let go count choice =
      match advance program machine choice with Go next -> run count next | End why -> show_ending why
    in
    match machine.active.position with
    | Before _ when count = limit -> "OutOfSteps"
    | Before id ->
        let choice = choice count [ "target"; "offset" ] and node = Option.get (lookup_in program.nodes id) in
        visited := show_id id :: !visited;
        last := machine;
        Option.iter (fun s -> seen := show_sighting id s :: !seen) (look program machine node.does choice);
        go (count + 1) choice
    | After _ -> go count (choice (count - 1) [ "successor" ])
  in
  let ending = run 0 start in
  let parts = [ List.rev !visited; List.rev !seen; [ ending ]; live_words program !last ] in
  print_string (String.concat " | " (List.map (String.concat " ") parts) ^ "\n")

let show_point = function Before id -> "b" ^ show_id id | After id -> "a" ^ show_id id
let show_instance p = show_pointer p ^ "#" ^ show_id p.instance

let point line =
  let text = Reader.word line in
  let id = Numbers.n (Reader.natural (Reader.tail text)) in
  if text.[0] = 'b' then Before id else After id

let rec nat i = if i = 0 then O else S (nat (i - 1))

(* What the step from [machine] to [next] sees or writes. *)
let show_event program choices machine next =
  match machine.active.position with
  | After _ -> None
  | Before id -> (
      match ((Option.get (lookup_in program.nodes id)).does, next.heap) with
      | Assign _, (word, value) :: _ when next.heap != machine.heap ->
          Some (show_instance word ^ ">" ^ show_option show_instance value)
      | statement, _ -> Option.map (show_sighting id) (may_look program machine choices statement))

let replay_permissive program line =
  let move machine history =
    match Reader.word line with
    | "step" ->
        let which_way, (which_write, drops) = Reader.(pair integer (pair integer number) line) in
        let choices = { which_way; which_write; drops_store = drops = 1 } in
        (may_advance program machine choices, show_event program choices machine)
    | _ ->
        let skipped, between = Reader.(pair number (several ~until:"to" point) line) in
        ignore (Reader.word line);
        (resume program (machine :: history) (nat skipped) between, fun _ -> None)
  in
  let rec run machine history =
    if !line <> [] then
      match move machine history with
      | End why, _ -> print_string (show_ending why)
      | Go next, event ->
          Printf.printf "%s=%s " (show_point next.active.position) (show_option Fun.id (event next));
          run next (machine :: history)
  in
  let entry = Reader.id line in
  run (initial entry (Option.get (lookup_in program.functions entry))) [];
  print_char '\n'

let () =
  let rec runs program =
    match read_line () with
    | "" -> ()
    | line ->
        (match Reader.words_in line with
        | "permissive" :: rest -> replay_permissive program (ref rest)
        | words -> replay program (ref words));
        runs program
  in
  for _ = 1 to int_of_string Sys.argv.(1) do
    runs (Reader.read stdin).certificate.subject
  done
