module Riccati.Tests.CoupledSteinTests

open System
open Expecto
open Riccati

let private chain = rows [ [ 0.3; 0.7 ]; [ 0.6; 0.4 ] ]
let private methods = Enum.GetValues<CoupledSteinMethod>()

[<Tests>]
let tests =
    testList
        "coupled and partitioned"
        [ property "every coupled Stein method equals the Kronecker solve" 10 (fun random ->
              let n = random.Next(1, 6)
              let a = [ for _ in 1..2 -> let m = random.Square n in 0.8 / m.L2Norm() * m ]
              let c = [ random.Matrix(1, n); random.Matrix(2, n) ]
              let block i j = chain[i, j] * (tr a[i]).KroneckerProduct(tr a[i])

              let stacked (parts: M seq) =
                  M.Build.DenseOfColumnArrays(parts |> Seq.collect _.ToColumnMajorArray() |> Array.ofSeq)

              let f = (block 0 0).Append(block 0 1).Stack((block 1 0).Append(block 1 1))
              let exact = (eye (2 * n * n) - f).Solve(stacked [ for part in c -> tr part * part ])

              expectNear
                  1e-6
                  (CoupledStein(a, chain, Cs = c).Solve().Certificate.StabilityMargin.Value)
                  (1.0 - radius f)
                  "margin"

              for method in methods do
                  let solution = CoupledStein(a, chain, Cs = c).Solve method

                  expectClose
                      1e-10
                      (stacked (if isNull solution.Xs then [ for z in solution.Zs -> z * tr z ] else List.ofSeq solution.Xs))
                      exact
                      (string method))

          test "step k of operator Smith is step 2^k - 1 of the fixed point" {
              let problem = CoupledStein([ scalar 0.9; scalar 0.5 ], chain, [ eye 1; eye 1 ])

              let doubled, plain =
                  (problem.Solve CoupledSteinMethod.OperatorSmith).History, (problem.Solve CoupledSteinMethod.FixedPoint).History

              for k in 0..3 do
                  expectNear 1e-9 doubled[k] plain[pown 2 k - 1] "residual"
          }

          test "nilpotent modes can be unstable together" {
              let problem =
                  CoupledStein(
                      [ rows [ [ 0; 2 ]; [ 0; 0 ] ]; rows [ [ 0; 0 ]; [ 2; 0 ] ] ],
                      rows [ [ 0.5; 0.5 ]; [ 0.5; 0.5 ] ],
                      Cs = [ eye 2; eye 2 ]
                  )

              for method in methods do
                  problem.TrySolve method |> expectRefusal SolveStatus.NoSolution "the spectral radius of F is 2"
          }

          property "the block fixed point needs weak coupling, and the gradient does not" 5 (fun random ->
              let own, q = (random.Square 3 - 3.0 * eye 3).DiagonalStack(random.Square 2 - 3.0 * eye 2), random.Definite 5
              let link = (zeros 3 3).Append(random.Matrix(3, 2)).Stack(random.Matrix(2, 3).Append(zeros 2 2))
              let weak = Lyapunov(own + 0.1 * link, q, Sizes = [ 3; 2 ])

              for method in [ LyapunovMethod.BlockFixedPoint; LyapunovMethod.Gradient ] do
                  expectClose 1e-11 (weak.Solve method).X (weak.Solve()).X (string method)

              let strong = Lyapunov(rows [ [ -1; 3 ]; [ -3; -1 ] ], diagonal [ 1; 2 ], Sizes = [ 1; 1 ])
              strong.TrySolve LyapunovMethod.BlockFixedPoint |> expectRefusal SolveStatus.NotConverged "diverged"
              expectClose 1e-11 (strong.Solve LyapunovMethod.Gradient).X (strong.Solve()).X "strong") ]
