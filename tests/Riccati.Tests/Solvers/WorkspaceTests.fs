module Riccati.Tests.WorkspaceTests

open System
open Expecto
open Riccati

[<Tests>]
let tests =
    testList
        "dare workspace"
        [ property "a schedule of plants gets the Schur method's answers" 20 (fun random ->
              let n, m = random.Pick [ 1; 3; 12; 40 ], random.Next(2, 5)
              let workspace, r, s = DareWorkspace(n, m), random.Definite m, 0.05 * random.Matrix(n, m)
              let a, b, q, drift = random.Square n, random.Matrix(n, m), random.Definite n, random.Square n

              for step in [ 0.0; 1e-6; 0.01; 0.2 ] do
                  let expected = Dare(a + step * drift, b, q, R = r, S = s).Solve RiccatiMethod.Schur
                  Expect.isTrue (workspace.TrySolve(a + step * drift, b, q, r, s)) "solved"
                  expectClose 1e-9 workspace.X expected.X "X"
                  expectClose 1e-9 workspace.K expected.K "K")

          test "a warm start saves steps, and no solve allocates" {
              for n in [ 4; 12; 48 ] do
                  let random = Random n
                  let a, b, q, r = random.Square n, random.Matrix(n, n / 4), random.Definite n, eye (n / 4)
                  let workspace, near = DareWorkspace(n, n / 4), (1.0 + 1e-9) * a

                  let steps (plant: M) =
                      if workspace.TrySolve(plant, b, q, r) then workspace.Iterations else failtest "not solved"

                  let cold = steps a
                  Expect.isLessThan (steps near) cold "steps"
                  let before = GC.GetAllocatedBytesForCurrentThread()
                  workspace.Reset()
                  let again = steps a
                  steps near |> ignore
                  let allocated = GC.GetAllocatedBytesForCurrentThread() - before
                  Expect.equal (allocated, again) (0L, cold) $"bytes and steps at {n} states"
          }

          test "only the stabilizing root is accepted, and a failure keeps the last gain" {
              let workspace = DareWorkspace(1, 1)
              let solves a b q = workspace.TrySolve(scalar a, scalar b, scalar q, eye 1)
              Expect.isTrue (solves 0.5 1.0 0.0 && workspace.X[0, 0] = 0.0) "zero stabilizes a stable plant"
              Expect.isTrue (solves 2.0 1.0 0.0) "zero is a root here too"
              expectNear 1e-14 workspace.X[0, 0] 3.0 "the other root"
              Expect.isFalse (solves 2.0 0.0 1.0 || solves 1.0 0.0 0.0) "no input"
              expectNear 1e-14 workspace.K[0, 0] 1.5 "the last gain"
          }

          test "bad input is named" {
              let workspace = DareWorkspace(2, 2)

              for a, q, words in
                  [ eye 3, eye 2, "A must be 2 x 2"
                    nan * eye 2, eye 2, "A holds NaN"
                    eye 2, rows [ [ 1; 1 ]; [ 0; 1 ] ], "Q must be symmetric" ] do
                  expectThrows SolveStatus.InvalidInput words (fun () -> workspace.TrySolve(a, eye 2, q, eye 2))
          } ]
