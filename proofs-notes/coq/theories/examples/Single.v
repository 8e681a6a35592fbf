(** * A program with one path

    It shows that the hypotheses of [one_path_gives_the_fixed_point] can be met. *)

From AliasOracle Require Import Theorems Least Straight.

Definition single : program := program_of 2 [Y] [set (Var 0) (New 0); set (Var 1) (Read (Var 0)); (Probe 1, [])].

(** Each node is numbered as its occurrence is. *)
Definition its_path : list node_id := [0; 1; 2; 3; 4]%N.

Lemma no_call_in_path i s : path_runs single its_path i s → is_call s = false.
Proof.
  intros (n & Hn%elem_of_list_lookup_2 & Hs).
  repeat (apply elem_of_cons in Hn as [->|Hn]; [vm_compute in Hs; by injection Hs as <-|]). by apply elem_of_nil in Hn.
Qed.

Lemma reached_in_path A M i : least single A M (along single its_path) (Reached (After i)) → i ∈ its_path.
Proof.
  assert (∀ j n, visits its_path j n → j ∈ its_path) as Hvisits.
  { intros j n ?%lookup_lt_Some. simpl in *. unfold its_path. rewrite !elem_of_cons. lia. }
  refine (least_confined _ _ _ _ (.∈ its_path) _ _ _ (Reached (After i))).
  - intros j (_ & n & ? & _). eauto.
  - intros j k _ (n & m & _ & ? & _)%MeetOverPaths.path_next_succeeds. eauto.
  - intros j t k (c & F & _ & _ & _ & ?). eauto.
Qed.

Example it_has_only_that_path A M :
  well_formed single ∧ NoDup its_path ∧ only_path single its_path (least single A M (along single its_path)).
Proof.
  split; [apply well_formedb_sound; vm_compute; reflexivity|]. split; [by apply (bool_decide_eq_true_1 _)|]. split; [|split].
  - intros n (main & F & ->%elem_of_list_singleton & HF & ->). vm_compute in HF. by injection HF as <-.
  - intros i n Hi%reached_in_path Hnext. exists (i + 1)%N. pose proof Hnext as (d & Hd & Hn).
    assert (visits its_path i (node_at its_path i) ∧ visits its_path (i + 1) n) as [? ?].
    { clear Hnext. repeat (apply elem_of_cons in Hi as [->|Hi]); [..|by apply elem_of_nil in Hi];
        vm_compute in Hd; injection Hd as <-; [by apply elem_of_list_singleton in Hn as ->..|by apply elem_of_nil in Hn]. }
    assert (path_runs single its_path i (does d)).
    { eexists. split; [eassumption|]. unfold statement_at. rewrite Hd. reflexivity. }
    split; [|assumption]. eapply next_statement; [eassumption|eapply no_call_in_path; eassumption|]. eexists _, n. eauto.
  - intros i t F Htarget%least_derived. inversion Htarget as [| | |? c ? [_ Hcall%no_call_in_path]| | | | | | | | | | | |].
    discriminate Hcall.
Qed.
