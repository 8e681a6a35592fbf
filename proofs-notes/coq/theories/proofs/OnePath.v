(** * On a program with one path, the meet over paths is the fixed point

    Give each node the values of its one occurrence. That solves the program's equations. *)

From AliasOracle Require Export MeetOverPaths Soundness.

Section OnePath.
  Context (P : program) (A : abstraction) (M : method) (path : list node_id).
  Notation G := (along P path).
  Notation S := (least P A M G).
  Context (WF : well_formed P) (Hdistinct : NoDup path) (Honly : only_path P path S).

  (** The occurrence of a node, or the end of the path if it has none. *)
  Definition occurrence (n : node_id) : N := N.of_nat (from_option fst (length path) (list_find (.= n) path)).

  Lemma visits_occurrence i n : visits path i n → occurrence n = i.
  Proof.
    intros Hi. unfold occurrence. destruct (list_find_elem_of (.= n) path n) as [[j ?] Hfound]; [by eapply elem_of_list_lookup_2|done|].
    rewrite Hfound. apply list_find_Some in Hfound as (Hj & -> & _). simpl.
    rewrite (NoDup_lookup path j (N.to_nat i) n) by done. lia.
  Qed.

  Lemma occurrence_visits n n' : visits path (occurrence n) n' → visits path (occurrence n) n.
  Proof.
    unfold visits, occurrence. rewrite Nat2N.id. destruct (list_find _ path) as [[j ?]|] eqn:Hfound; simpl.
    - by apply list_find_Some in Hfound as (? & -> & _).
    - intros ?%lookup_lt_Some. lia.
  Qed.

  (** The occurrence [j] is in an activation that began at the entry of its function. *)
  Definition activated (j : N) : Prop :=
    ∃ n f F i, visits path j n ∧ own_node P f n ∧ functions P !! f = Some F ∧
      visits path i (entry F) ∧ rtc (path_next P path) i j.

  Lemma entry_activated f F j : functions P !! f = Some F → visits path j (entry F) → activated j.
  Proof. intros HF ?. exists (entry F), f, F, j. split_and!; try done. by apply function_is_ok. Qed.

  Lemma all_activated i : S i → if_any activated (node_of_item i).
  Proof.
    apply least_confined.
    - intros j (_ & n & ? & f & F & _ & ? & ->). by eapply entry_activated.
    - intros j k (n & f & F & e & Hn & ? & ? & ? & ?) Hnext.
      destruct (path_next_succeeds _ _ _ _ Hnext) as (? & n' & Hn' & ? & d & ? & ?). unfold visits in Hn, Hn'. simplify_eq.
      exists n', f, F, e. split_and!; [done|by eapply successor_own|done|done|by eapply rtc_r].
    - intros _j t k (c & F & _ & ? & _ & ?). by eapply entry_activated.
  Qed.

  Lemma occurrence_activated n : activated (occurrence n) → visits path (occurrence n) n.
  Proof. by intros (? & _ & _ & _ & ?%occurrence_visits & _). Qed.

  Lemma whole_maps : maps_flow occurrence (whole P) G S.
  Proof.
    destruct Honly as (Hstarts & Hnext & Htarget).
    assert (∀ i c t F, calls G S i c t → functions P !! t = Some F → path_enters P path i t (i + 1)) as Henters.
    { intros i c t F [[_ ?] ?] ?. exists c, F. eauto. }
    split.
    - intros n s ?%all_activated%occurrence_activated ?. by exists n.
    - intros n Hn. pose proof (Hstarts n Hn). rewrite (visits_occurrence 0 n) by done. split; [done|by exists n].
    - intros n m Hn ?. destruct (Hnext (occurrence n) m) as (j & ? & ->%visits_occurrence); [done| |done].
      by apply all_activated, occurrence_activated, visits_node in Hn as ->.
    - intros n c t m Hcalls (F & ? & ->). rewrite (visits_occurrence (occurrence n + 1) (entry F)); [by eapply Henters|].
      eapply Htarget; [apply Hcalls|done].
    - intros n c t m Hcalls Hexit%all_activated (F & HF & ->). split; [by eapply Henters|].
      pose proof (occurrence_activated _ Hexit) as Hvisits. eapply path_exit_rtc; [|done..].
      destruct Hexit as (n' & f & F' & e & Hn' & Hown & ? & He%visits_occurrence & ?).
      destruct (function_is_ok P WF t F HF) as (_ & [Hown' _] & _). unfold own_node, visits in Hown, Hown', Hn', Hvisits.
      simpl in Hn'. assert (F' = F) as -> by congruence.
      rewrite <-(visits_occurrence (occurrence n + 1) (entry F)), He; [done|]. eapply Htarget; [apply Hcalls|done].
  Qed.

  Lemma within_one_path i : least P A M (whole P) i → meet_over_paths P A M i.
  Proof.
    intros Hi. specialize (Hi _ (closed_mapped P A M _ _ _ _ whole_maps (least_closed P A M G))).
    exists path, (map_item occurrence i). split; [done|]. apply all_activated in Hi.
    by destruct i as [[]|[]|[]| |]; [apply occurrence_activated, visits_node in Hi; simpl; rewrite Hi..|].
  Qed.
End OnePath.
