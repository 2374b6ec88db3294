/// Every format: round trips, damage, and the limits.
module Riccati.Tests.FormatTests

open System
open System.IO
open System.Text
open Expecto
open MathNet.Numerics.LinearAlgebra
open PureHDF
open Riccati
open Riccati.Files

let private extensions = [ "mtx"; "mat"; "npy"; "npz"; "csv"; "tsv"; "txt"; "json" ]

let private bits (a: M) =
    a.RowCount, a.ColumnCount, Array.map BitConverter.DoubleToInt64Bits (a.ToColumnMajorArray())

let private anyNumber (random: Random) =
    match BitConverter.Int64BitsToDouble(random.NextInt64() * random.Pick [ 1L; -1L ]) with
    | wild when Double.IsFinite wild -> random.Pick [ wild; 0.0; Double.Epsilon; Double.MaxValue; float (random.Next(-9, 9)) ]
    | _ -> 1.0

let private anyMatrix (random: Random) =
    let dense = M.Build.Dense(random.Next(1, 6), random.Next(1, 6), (fun _ _ -> anyNumber random))
    random.Pick [ dense; M.Build.SparseOfMatrix dense ]

/// A version 7.3 file, laid out as MATLAB does it.
let private hdf =
    lazy
        let dataset (kind: string) (data: obj) =
            let made = H5Dataset data
            made.Attributes["MATLAB_class"] <- kind
            made

        let sparse, problem, file = H5Group(), H5Group(), H5File()
        sparse.Attributes["MATLAB_sparse"] <- 2UL
        sparse["jc"] <- [| 0UL; 1UL; 1UL; 3UL |]
        sparse["ir"] <- [| 0UL; 0UL; 1UL |]
        sparse["data"] <- [| 1.0; -3.0; 4.0 |]
        problem["A"] <- sparse
        file["Problem"] <- problem
        file["dense"] <- dataset "double" (array2D [ [ 1.0; 0.0 ]; [ 0.0; 0.0 ]; [ -3.0; 4.0 ] ])
        file["short"] <- dataset "int16" (array2D [ [ 1s; 0s ]; [ 0s; 0s ]; [ -3s; 4s ] ])
        file["Z"] <- dataset "double" [| struct (1.0, 2.0) |]
        use stream = new MemoryStream()
        file.Write(stream, H5WriteOptions(UserBlockSize = 512UL, DefaultStringLength = 8))

        Array.append
            (Encoding.ASCII.GetBytes("MATLAB 7.3 MAT-file".PadRight 124 + "\000\002IM"))
            (Array.skip 128 (stream.ToArray()))

let private npy (kind: string) (shape: string) (payload: byte[]) =
    let header = Encoding.ASCII.GetBytes $"{{'descr': '{kind}', 'fortran_order': False, 'shape': ({shape}), }}\n"
    Array.concat [ [| 0x93uy |]; "NUMPY\001\000"B; [| byte header.Length; 0uy |]; header; payload ]

let private damaged (random: Random) (original: byte[]) =
    let bytes = Array.copy original

    for _ in 1 .. random.Next(1, 4) do
        bytes[random.Next bytes.Length] <- random.Pick [ byte (random.Next 256); 0uy; 255uy; '9'B ]

    random.Pick [ bytes; bytes; Array.take (random.Next bytes.Length) original ]

let private readOrRefused (path: string) (variable: string) =
    try
        Expect.all (MatrixFile.Read(path + variable).Enumerate Zeros.AllowSkip) Double.IsFinite "entries"
    with :? SolveException as refusal ->
        Expect.stringContains refusal.Message path "the refusal names the file"

[<Tests>]
let tests =
    testList
        "formats"
        [ for extension in extensions do
              property $"{extension} reads back bit for bit" 30 (fun random ->
                  use folder = new Folder()
                  let a, path = anyMatrix random, folder.Path $"a.{extension}"
                  MatrixFile.Write(path, a)
                  let back = MatrixFile.Read path
                  Expect.equal (bits back) (bits a) "bits"

                  if List.contains extension [ "mtx"; "mat"; "npz" ] then
                      Expect.equal back.Storage.IsDense a.Storage.IsDense "storage")

              property $"a damaged {extension} file is read or refused" 100 (fun random ->
                  use folder = new Folder()
                  let path = folder.Path $"a.{extension}"
                  MatrixFile.Write(path, anyMatrix random)
                  File.WriteAllBytes(path, damaged random (File.ReadAllBytes path))
                  readOrRefused path "")

          test "version 7.3" {
              use folder = new Folder()
              let path = folder.WriteBytes("m.mat", hdf.Value)

              for name in [ "dense"; "short"; "Problem.A" ] do
                  expectClose 0.0 (MatrixFile.Read $"{path}#{name}") (rows [ [ 1; 0; -3 ]; [ 0; 0; 4 ] ]) name

              expectThrows SolveStatus.InvalidInput "Z is complex" (fun () -> MatrixFile.Read $"{path}#Z")
          }

          property "a damaged version 7.3 file is read or refused" 300 (fun random ->
              use folder = new Folder()
              readOrRefused (folder.WriteBytes("m.mat", damaged random hdf.Value)) (random.Pick [ "#dense"; "#Problem.A" ]))

          test "NumPy's orders, types and families" {
              use folder = new Folder()

              let read kind shape payload =
                  MatrixFile.ReadFamily(folder.WriteBytes("a.npy", npy kind shape payload)) |> List.ofSeq

              Expect.equal (read "|i1" "2, 2" [| 1uy; 2uy; 3uy; 255uy |]) [ rows [ [ 1; 2 ]; [ 3; -1 ] ] ] "by rows"
              Expect.equal (read ">u2" "2," [| 1uy; 0uy; 0uy; 1uy |]) [ rows [ [ 256 ]; [ 1 ] ] ] "big-endian vector"
              Expect.equal (read "|b1" "2, 1, 2" [| 1uy; 0uy; 1uy; 1uy |]) [ rows [ [ 1; 0 ] ]; rows [ [ 1; 1 ] ] ] "family"
          }

          test "what is past a limit is refused before it is read" {
              use folder = new Folder()
              let text (content: string) = Encoding.ASCII.GetBytes content
              using (File.Create(folder.Path "huge.csv")) (fun file -> file.SetLength(1L + (1L <<< 30)))
              expectThrows SolveStatus.InvalidInput "limit is 1024 MiB" (fun () -> MatrixFile.Read(folder.Path "huge.csv"))

              for name, bytes, words in
                  [ "a.npy", npy "<f8" "100000, 100000" [||], "too large"
                    "a.npy", npy "<f8" "10000, 10000" [||], "truncated"
                    "a.npy", npy "<c16" "1," (Array.zeroCreate 16), "complex"
                    "a.npy", npy "|O" "1," [||], "objects"
                    "a.mtx", text "%%MatrixMarket matrix array real general\n100000 100000\n1\n", "too large"
                    "a.mtx", text "%%MatrixMarket matrix coordinate real general\n2000000000 1 0\n", "from 0 to 10000000"
                    "a.mtx", text "%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n2 1 1\n1 2 1\n", "one triangle"
                    "a.json", text (String('[', 100_000)), "nested more than 32"
                    "a.csv", text (String('1', 9_000_000)), "line is too long" ] do
                  expectThrows SolveStatus.InvalidInput words (fun () -> MatrixFile.Read(folder.WriteBytes(name, bytes)))
          }

          test "a failed write leaves the old file, and nothing else" {
              use folder = new Folder()
              let path = folder.Write("a.csv", "1,2\n")

              expectThrows SolveStatus.InvalidInput "too large" (fun () ->
                  MatrixFile.Write(path, M.Build.Sparse(100_000, 100_000)))

              Expect.equal (File.ReadAllText path, Directory.GetFiles(folder.Path "")) ("1,2\n", [| path |]) "folder"
          } ]
