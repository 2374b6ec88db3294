module Riccati.Tests.CommandTests

open System.IO
open Expecto
open Riccati
open Riccati.Files

let private care (data: string) = $"""{{ "equation": "care", "data": {{ {data} }} }}"""

let private commands =
    [ test "the table shows gain, poles and certificate" {
          let code, output, error = riccati [ "solve"; example "pendulum.json" ]
          Expect.equal (code, error) (0, "") "exit"

          // The gain on the cart's position is sqrt(Q11 / R), whatever the pendulum does.
          for words in [ "K (1 x 4)"; " -10 "; "poles"; "certificate"; "stabilizing" ] do
              Expect.stringContains output words "table"
      }

      test "--json and --out hold the contract's keys and the exact numbers" {
          use folder = new Folder()
          let file = folder.Write("p.json", care """ "A": [[1]], "B": [[1]], "Q": [[1]] """)

          let code, json = solveJson [ file; "--method"; "sign"; "--estimate-error"; "--out"; folder.Path "out.json" ]

          Expect.equal (code, string (field "status" json), string (field "method" json)) (0, "solved", "sign") "status"

          let keys = [ "warnings"; "equation"; "iterations"; "residual"; "history"; "seconds"; "certificate"; "solution" ]

          Expect.containsAll [ for entry in json.EnumerateObject() -> entry.Name ] keys "keys"
          expectNear 1e-15 ((field "solution.trace" json).GetDouble()) (1.0 + sqrt 2.0) "trace"
          expectBelow 1e-14 ((field "certificate.errorBound" json).GetDouble()) "bound"
          Expect.equal (matrixOf (field "solution.X" json)) (Care(eye 1, eye 1, eye 1).Solve(RiccatiMethod.Sign).X) "bits"
          Expect.equal (File.ReadAllText(folder.Path "out.json").Trim()) (json.GetRawText()) "saved"
      }

      test "failures have their status, exit code and cause" {
          use folder = new Folder()
          let fine = care """ "A": [[1]], "B": [[1]], "Q": [[1]] """

          for text, flags, status, words in
              [ care """ "A": [[1.5]], "B": [[0]], "Q": [[1]] """, [], "no-solution", "the mode at 1.5 is not controllable"
                fine, [ "--method"; "sign"; "--max-iterations"; "0" ], "not-converged", "limit"
                fine, [ "--method"; "magic" ], "invalid-input", "magic"
                fine, [ "--tol"; "small" ], "invalid-input", "--tol"
                fine, [ "--out"; folder.Path "missing/out.json" ], "invalid-input", "no such folder"
                care """ "A": [[1]], "B": [[1], [2]], "Q": [[1]] """, [], "invalid-input", "B must have 1 row"
                care """ "A": [[1, 2], [3]], "B": [[1]], "Q": [[1]] """, [], "invalid-input", "A: row 2"
                care """ "A": [["NaN"]], "B": [[1]], "Q": [[1]] """, [], "invalid-input", "A: row 1, column 1"
                care """ "A": [[1]], "B": [[1]], "Q": [[NaN]] """, [], "invalid-input", "Q: row 1, column 1"
                care """ "A": [[1]], "B": [[1]], "Q": [[1]], "N": [[1]] """, [], "invalid-input", "\"N\""
                care """ "A": [[1]], "A": [[1]] """, [], "invalid-input", "twice"
                care """ "A": "gone.mtx", "B": [[1]], "Q": [[1]] """, [], "invalid-input", "A: cannot read"
                care """ "A": [[1]], "Q": [[1]] """, [], "invalid-input", "\"B\" is missing"
                """{ "equation": "cure", "data": {} }""", [], "invalid-input", "cure"
                "{\n oops", [], "invalid-input", "line 2" ] do
              let code, json = solveJson (folder.Write("p.json", text) :: flags)
              Expect.equal (string (field "status" json), code) (status, (if status = "invalid-input" then 2 else 1)) text
              Expect.stringContains (string (field "message" json)) words text
      }

      test "methods lists kinds, keys and papers" {
          let code, output, _ = riccati [ "methods"; "dare" ]
          Expect.equal code 0 "exit"
          Expect.all [ "dare:"; "default I"; "doubling"; "Laub, 1979" ] output.Contains output
          Expect.isFalse (output.Contains "sylvester") "one kind only"
      }

      test "every kind has an example that solves" {
          let problems = [ for file in Directory.GetFiles(example "", "*.json") -> Problem.Load file ]

          Expect.containsAll
              [ for problem in problems -> problem.Equation ]
              [ for kind in Kinds.Catalog.Kinds -> kind.Name ]
              "kinds"

          for problem in problems do
              let result = problem.Solve()
              Expect.equal result.Status SolveStatus.Solved $"{problem.Description}: {result.Message}"
      } ]

let private matrixMarket =
    let read (text: string) =
        use folder = new Folder()
        MatrixFile.Read(folder.Write("m.mtx", "%%MatrixMarket matrix " + text))

    [ test "Matrix Market layouts" {
          for text, expected in
              [ "array real general\n% note\n2 2\n1\n2\n3\n4e0\n", rows [ [ 1; 3 ]; [ 2; 4 ] ]
                "array integer symmetric\n2 2\n1\n2\n3\n", rows [ [ 1; 2 ]; [ 2; 3 ] ]
                "array real skew-symmetric\n2 2\n5\n", rows [ [ 0; -5 ]; [ 5; 0 ] ]
                "coordinate real general\n1 2 2\n1 2 1.5\n1 2 1\n", rows [ [ 0; 2.5 ] ]
                "coordinate pattern symmetric\n2 2 1\n2 1\n", rows [ [ 0; 1 ]; [ 1; 0 ] ] ] do
              expectClose 0.0 (read text) expected text
      }

      test "Matrix Market errors name the line" {
          for text, words in
              [ "coordinate complex general\n1 1 0\n", "complex"
                "coordinate real general\n2 2 1\n3 1 1\n", "line 3"
                "coordinate real general\n2 2 2\n1 1 1\n", "ends before"
                "array real general\n1 1\n1\n2\n", "more entries"
                "array real general\n1 1\nnan\n", "not a finite number" ] do
              expectThrows SolveStatus.InvalidInput words (fun () -> read text)
      } ]

[<Tests>]
let tests = testList "files and commands" (commands @ matrixMarket)
