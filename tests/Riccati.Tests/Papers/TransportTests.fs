module Riccati.Tests.TransportTests

open System
open Expecto
open Riccati

let private column (entries: float seq) = rows [ for entry in entries -> [ entry ] ]

let private randomRule (random: Random) (n: int) (decades: float) (c: float) (alpha: float) =
    let masses = Array.init n (fun _ -> 0.1 + random.NextDouble())
    let nodes = Array.init n (fun _ -> 0.99 * 10.0 ** (-decades * random.NextDouble()))
    TransportNare(n, c, alpha, Nodes = nodes, Weights = Array.map (fun mass -> mass / Array.sum masses) masses)

let private expand (p: TransportNare) =
    let e = column (Seq.replicate p.N 1.0)
    let q = column (Seq.map2 (fun weight node -> weight / (2.0 * node)) p.Weights p.Nodes)
    let poles sign = diagonal [ for node in p.Nodes -> 1.0 / (p.C * node * (1.0 + sign * p.Alpha)) ]
    Nare(poles 1.0 - e * tr q, e * tr e, q * tr q, poles -1.0 - q * tr e)

let private expectCount (slack: int) (actual: int) (expected: int) (what: string) =
    Expect.isLessThanOrEqual (abs (actual - expected)) slack $"{what}: {actual} against {expected}"

let private expectRefusal (status: SolveStatus) (words: string) (attempt: Attempt<TransportSolution>) =
    Expect.equal attempt.Status status words
    Expect.stringContains attempt.Message words "the cause"

let private agreement =
    [ property "every method agrees with the general NARE solver" 10 (fun random ->
          let p = randomRule random (random.Next(1, 10)) 1.0 (0.1 + 0.85 * random.NextDouble()) (0.8 * random.NextDouble())
          let expected = (expand p).Solve(NareMethod.Schur).X

          for method in Enum.GetValues<TransportMethod>() do
              let found = p.Solve method
              expectClose 1e-9 found.X expected $"X by {method}"
              expectNear 1e-9 found.Trace (expected.Trace()) "trace"
              expectNear 1e-9 found.NormF (norm expected) "norm"

              if method = TransportMethod.SdaLs || method = TransportMethod.SdaLsBalanced then
                  expectClose 1e-9 (found.L * tr found.R) expected "factors")

      property "secular keeps (1 - s)(1 - t) = 1 - c on extreme data" 300 (fun random ->
          let c, alpha = random.Pick [ 1e-20; 0.3; 1.0 - 1e-15; 1.0 ], random.Pick [ 0.0; 1e-15; 0.5; 1.0 - 1e-12 ]
          let p = randomRule random (random.Next(1, 30)) (random.Pick [ 1e-6; 1.0; 30.0 ]) c alpha
          let found = p.Solve()
          let rest sign (x: float seq) = 1.0 - c * (1.0 + sign * alpha) / 2.0 * Seq.sum (Seq.map2 (*) p.Weights x)
          expectBelow 1e-13 (abs (rest -1.0 found.V * rest 1.0 found.U - (1.0 - c))) "identity"
          expectBelow 1e-13 found.Certificate.Residual "residual")

      test "the critical solution has the moments of the conservative H function" {
          let found = TransportNare(2000, 1.0, 0.0).Solve()
          let weight i = (18.0 + (if i % 4 = 0 || i % 4 = 3 then -1.0 else 1.0) * sqrt 30.0) / 72.0 / 500.0
          let moment k = Seq.sum (Seq.mapi2 (fun i node u -> weight i * pown node k * u) found.Nodes found.U)
          Expect.equal found.Method "secular" "auto"
          expectNear 1e-13 (moment 0) 2.0 "zeroth moment"
          expectNear 1e-13 (moment 1) (2.0 / sqrt 3.0) "first moment"
      } ]

let private published =
    [ test "Yu, Dong, Wen and Chen: the counts of Newton and of the hybrid" {
          for alpha, alone, after, doubled in [ 1e-10, 19, 10, 0; 1e-13, 22, 15, 0; 1e-15, 24, 5, 1; 0.0, 24, 5, 1 ] do
              let p = TransportNare(64, 1.0 - alpha, alpha)
              let hybrid = p.Solve TransportMethod.NbgsDoubleNewton
              expectCount 1 (p.Solve TransportMethod.Newton).NewtonSteps alone "Newton alone"
              expectCount 1 hybrid.Sweeps 274 "sweeps"
              expectCount (if alpha = 1e-13 then 3 else 1) hybrid.NewtonSteps after "Newton steps"
              Expect.equal hybrid.DoubleSteps doubled "double steps"
              expectClose (if alpha = 0.0 then 1e-10 else 3e-7) (column hybrid.U) (column (p.Solve().U)) "u"
      }

      test "Yu, Dong, Wen and Chen: Gauss-Seidel stalls near the critical case" {
          for alpha, residual in [ 1e-10, 7.33e-9; 0.0, 7.46e-9 ] do
              let attempt = TransportNare(64, 1.0 - alpha, alpha).TrySolve TransportMethod.Nbgs
              expectRefusal SolveStatus.NotConverged "10000 iterations" attempt
              expectNear 3e-3 (Seq.last attempt.History) residual "last residual"
      }

      test "balancing keeps the steps of low-rank doubling, and the geometric shift saves some" {
          for method in [ TransportMethod.SdaLs; TransportMethod.SdaLsBalanced ] do
              let found = TransportNare(64, 0.5, 0.5).Solve method
              let quick = TransportNare(64, 0.5, 0.5, GeometricShift = true).Solve method
              expectCount 1 found.Iterations 12 "steps"
              expectCount 2 found.L.ColumnCount 16 "rank"
              Expect.isLessThan quick.Iterations (found.Iterations - 2) "steps with the geometric shift"
              expectClose 1e-10 quick.X found.X "X"
      }

      test "dense doubling keeps half the digits in the critical case" {
          let p = TransportNare(32, 1.0, 0.0)
          expectClose 1e-6 (p.Solve TransportMethod.Sda).X (p.Solve().X) "X"
      }

      test "relaxation by 1 is Gauss-Seidel" {
          let history relaxation method = List.ofSeq (TransportNare(32, 0.9, 0.3, Relaxation = relaxation).Solve(method).History)
          Expect.equal (history 1.0 TransportMethod.Nbsor) (history 0.9 TransportMethod.Nbgs) "histories"
          expectCount 1 ((history 0.9 TransportMethod.Nbsor).Length - 1) 25 "sweeps at 0.9"
      } ]

let private refusals =
    [ test "bad data are refused by name" {
          let own (nodes: float list) (weights: float list) = TransportNare(2, 0.5, 0.0, Nodes = nodes, Weights = weights)

          for words, p in
              [ "c must", TransportNare(4, 1.5, 0.0)
                "c must", TransportNare(4, nan, 0.0)
                "alpha must", TransportNare(4, 0.5, 1.0)
                "n must", TransportNare(0, 0.5, 0.0)
                "multiple of 4", TransportNare(6, 0.5, 0.0)
                "weights is missing", TransportNare(1, 0.5, 0.0, Nodes = [| 0.5 |])
                "distinct", own [ 0.5; 0.5 ] [ 0.5; 0.5 ]
                "nodes must lie", own [ 0.5; 1.0 ] [ 0.5; 0.5 ]
                "least of the nodes", own [ 0.5; 1e-300 ] [ 0.5; 0.5 ]
                "add up to 1", own [ 0.2; 0.5 ] [ 0.5; 0.6 ] ] do
              expectRefusal SolveStatus.InvalidInput words (p.TrySolve())
      }

      test "hopeless work is refused before it starts" {
          for method in [ TransportMethod.Newton; TransportMethod.Sda; TransportMethod.SdaLs ] do
              expectRefusal SolveStatus.InvalidInput "use secular" (TransportNare(40000, 0.5, 0.5).TrySolve method)

          expectRefusal
              SolveStatus.InvalidInput
              "use secular"
              (TransportNare(32, 1.0, 0.0).TrySolve TransportMethod.SdaLsBalanced)

          expectRefusal SolveStatus.InvalidInput "fewer nodes" (TransportNare(2_000_000_000, 0.5, 0.5).TrySolve())
      } ]

[<Tests>]
let tests = testList "transport" (agreement @ published @ refusals)
