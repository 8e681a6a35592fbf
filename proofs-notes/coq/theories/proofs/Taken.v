(** * Which variables have their address taken is decidable *)

From AliasOracle Require Export Program.

Definition takes (d : node) : option variable_id :=
  match does d with Assign _ (Address v _) => Some v | _ => None end.

Definition taken_variables (P : program) : list variable_id := omap takes (map_to_list (nodes P)).*2.

Lemma statement_at_Some P n s : statement_at P n = Some s ↔ ∃ d, nodes P !! n = Some d ∧ s = does d.
Proof. apply fmap_Some. Qed.

Lemma elem_of_values {A} (m : gmap N A) x : x ∈ (map_to_list m).*2 ↔ ∃ k, m !! k = Some x.
Proof.
  rewrite elem_of_list_fmap. split.
  - intros ([k y] & -> & ?%elem_of_map_to_list). eauto.
  - intros [k ?%elem_of_map_to_list]. by exists (k, x).
Qed.

Lemma elem_of_taken_variables P v : v ∈ taken_variables P ↔ taken P v.
Proof.
  unfold taken_variables, taken, takes. rewrite elem_of_list_omap. split.
  - intros (d & [n Hn]%elem_of_values & Hd). destruct (does d) as [|l []| | |] eqn:?; simplify_eq.
    eexists n, l, _. apply statement_at_Some. eauto.
  - intros (n & l & f & (d & ? & Hd)%statement_at_Some). exists d. rewrite elem_of_values, <-Hd. eauto.
Qed.

Lemma taken_or_not P v : taken P v ∨ ¬ taken P v.
Proof. rewrite <-elem_of_taken_variables. destruct (decide (v ∈ taken_variables P)); auto. Qed.

Lemma register_or_not P v : register P v ∨ ¬ register P v.
Proof.
  unfold register, is_pointer. pose proof (taken_or_not P v).
  destruct (decide (class_of P (OfVariable v) = None)), (decide (is_Some (scope P v))); tauto.
Qed.
