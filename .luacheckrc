std = "lua54"
max_line_length = 120

local public = {
  "alea", "rational", "chain", "mdp", "game", "pomdp", "pautomaton", "parallel", "load_model", "check",
  "solve_reach", "solve_safety", "solve_buchi", "solve_persistence", "solve_ssp", "solve_total", "solve_discounted",
  "strategy", "induce", "simulate", "estimate", "sccs", "mecs", "attractor", "almost_sure", "minimize",
  "ltl", "automaton", "load_automaton", "product", "accepting_mecs", "solve_mean_payoff", "solve_parity", "solve_parity_avg", "stationary",
  "solve_ltl", "solve_events", "solve_avg", "solve_steady", "pareto",
  "save_model", "play", "load_certificate",
  "belief", "underlying", "unfold_observations", "acceptance", "distribution_after", "best_word", "find_word", "equivalent", "mixture", "library",
  "support_graph", "knowledge_graph", "is_sharp_acyclic", "markov_monoid", "is_leaktight", "value_one",
  "process", "box", "discretize", "contraction", "normal", "truncated_normal", "uniform", "exponential", "finite",
  "load_strategy", "help", "limits", "show", "save", "value_map", "convergence", "sweep",
  "value_iteration", "policy_iteration", "environment", "q_learning", "sarsa",
}
files["examples"] = { read_globals = public }
files["tutorials"] = { read_globals = public }
files["tests"] = { read_globals = public }
