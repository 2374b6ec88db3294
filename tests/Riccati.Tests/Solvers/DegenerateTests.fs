/// Whatever the data, an answer is right or it is refused.
module Riccati.Tests.DegenerateTests

open System
open Expecto
open Riccati

/// Small whole numbers with many zeros give exact singularities and repeated eigenvalues.
let degenerate (random: Random) (m: int) (n: int) : M =
    let sparse = M.Build.Dense(m, n, (fun _ _ -> float (random.Pick [ 0; 0; 0; 1; -1; 2 ])))

    match random.Next 8 with
    | 0 -> zeros m n
    | 1 -> M.Build.DenseIdentity(m, n)
    | 2 -> random.Matrix(m, n) * 10.0 ** float (random.Next(-12, 13))
    | 3 -> sparse + 1e-9 * random.Matrix(m, n)
    | 4 -> random.Matrix(m, n)
    | _ -> sparse

[<Tests>]
let tests =
    testList
        "degenerate problems"
        [ property "care and dare" 1500 (fun random ->
              let n, m = random.Next(1, 6), random.Next(1, 4)
              let c, d = degenerate random n n, degenerate random m m

              let q, r = random.Pick [ tr c * c; tr c * c; c + tr c ], random.Pick [ eye m; tr d * d; d + tr d ]

              let data = plainRiccati (random.Next 2 = 0) (degenerate random n n) (degenerate random n m) q r

              let attempt = data.Problem.TrySolve(random.Pick [ for method in 0..6 -> enum<RiccatiMethod> method ])

              if attempt.IsSolved && attempt.Solution.Warnings.Count = 0 then
                  let k = attempt.Solution.K
                  let loop = data.A - data.B * k
                  let x = attempt.Solution.X

                  let linear = if data.IsDiscrete then tr loop * x * loop - x else tr loop * x + x * loop

                  let reach = norm data.A + norm (data.B.PointwiseAbs() * k.PointwiseAbs())

                  let size = norm q + norm r * norm k ** 2.0 + norm x * (if data.IsDiscrete then 1.0 + reach * reach else reach)

                  expectBelow (1e-9 * size) (norm (linear + q + tr k * r * k)) "residual"
                  expectBelow (1e-4 * reach) -(data.Margin k) "instability")

          property "lyapunov, stein and sylvester" 1000 (fun random ->
              let n = random.Next(1, 6)

              let a, b, q, i = degenerate random n n, degenerate random n n, degenerate random n n, eye n

              let method = random.Pick [ for method in 0..5 -> enum<LyapunovMethod> method ]

              let answer (attempt: Attempt<#MatrixSolution>) = if attempt.IsSolved then Some attempt.Solution.X else None

              let solution, terms =
                  match random.Next 5 with
                  | 0 -> answer (Lyapunov(a, q).TrySolve method), [ a, i; i, a ]
                  | 1 -> answer (Lyapunov(a, q, E = b).TrySolve method), [ a, b; b, a ]
                  | 2 -> answer (Stein(a, q).TrySolve method), [ a, a; -i, i ]
                  | 3 -> answer (Stein(a, q, E = b).TrySolve method), [ a, a; -b, b ]
                  | _ -> answer (Sylvester(a, b, -q).TrySolve()), [ a, i; i, tr b ]

              for x in Option.toList solution do
                  let size = norm q + List.sumBy (fun (l, r) -> norm l * norm x * norm r) terms
                  expectBelow (1e-9 * size) (norm (List.fold (fun sum (l: M, r) -> sum + l * x * tr r) q terms)) "residual")

          property "nare" 500 (fun random ->
              let m, n = random.Next(1, 5), random.Next(1, 5)
              let positive p q = (degenerate random p q).PointwiseAbs()

              let zMatrix k = diagonal ((positive k k).RowSums() * 3.0) - positive k k

              let p = Nare(zMatrix m, positive m n, positive n m, zMatrix n)
              let attempt = p.TrySolve(random.Pick(List.ofArray (Enum.GetValues<NareMethod>())))

              if attempt.IsSolved then
                  let x = attempt.Solution.X
                  let size = norm p.B + norm x * (norm p.A + norm p.D + norm p.C * norm x)
                  expectBelow (1e-9 * size) (norm (x * p.C * x - p.A * x - x * p.D + p.B)) "residual"
                  Expect.isGreaterThanOrEqual (Seq.min (x.Enumerate())) 0.0 "nonnegative") ]
