module Riccati.Tests.MatFileTests

open System
open System.IO
open System.IO.Compression
open Expecto
open Riccati
open Riccati.Files

/// Writes the elements of a level 5 file in either byte order.
type private Writer(bigEndian: bool) =
    let ordered (bytes: byte[]) = if bigEndian then Array.rev bytes else bytes
    let words (values: int list) = values |> Seq.collect (BitConverter.GetBytes >> ordered) |> Array.ofSeq
    let padded (bytes: byte[]) = Array.append bytes (Array.zeroCreate (-bytes.Length &&& 7))

    member _.Words values = words values

    member _.Element(kind: int, bytes: byte[]) =
        if bytes.Length > 0 && bytes.Length <= 4 then
            padded (Array.append (words [ bytes.Length <<< 16 ||| kind ]) bytes)
        else
            padded (Array.append (words [ kind; bytes.Length ]) bytes)

    member w.Numbers(kind: int, encode: float -> byte[], values: float list) =
        w.Element(kind, values |> Seq.collect (encode >> ordered) |> Array.ofSeq)

    member w.Doubles(values: float list) = w.Numbers(9, BitConverter.GetBytes, values)
    member w.Integers(values: int list) = w.Element(5, words values)
    member w.Text(text: string) = w.Element(1, Text.Encoding.ASCII.GetBytes text)

    member w.Array(name: string, flags: int, size: int list, parts: byte[] list) =
        w.Element(14, Array.concat ([ w.Element(6, words [ flags; 0 ]); w.Integers size; w.Text name ] @ parts))

    member w.Struct(name: string, field: string, value: byte[]) =
        let names = "e".PadRight(8, '\000') + field.PadRight(8, '\000')
        w.Array(name, 2, [ 1; 1 ], [ w.Integers [ 8 ]; w.Text names; w.Element(14, [||]); value ])

    member _.Compress(element: byte[]) =
        use packed = new MemoryStream()
        using (new ZLibStream(packed, CompressionLevel.Optimal, true)) (fun stream -> stream.Write(element, 0, element.Length))
        Array.append (words [ 15; int packed.Length ]) (packed.ToArray())

    member _.File(elements: byte[] list) =
        Array.concat ([ Array.create 124 32uy; ordered [| 0uy; 1uy |]; ordered "IM"B ] @ elements)

let private read (file: byte[]) (variable: string) =
    let path = Path.Combine(Path.GetTempPath(), $"{Guid.NewGuid():N}.mat")
    File.WriteAllBytes(path, file)

    try
        try
            Ok(MatrixFile.Read(path + variable))
        with :? SolveException as failure ->
            Error failure.Message
    finally
        File.Delete path

let private expected = rows [ [ 1.0; 0.0; -3.0 ]; [ 0.0; 0.0; 4.0 ] ]

let private sample (w: Writer) =
    let entries = List.ofArray (expected.ToColumnMajorArray())
    let pattern = [ w.Integers [ 0; 0; 1 ]; w.Integers [ 0; 1; 1; 3 ] ]
    let sparse name = w.Array(name, 5, [ 2; 3 ], pattern @ [ w.Doubles [ 1.0; -3.0; 4.0 ] ])

    [ w.Array("dense", 6, [ 2; 3 ], [ w.Doubles entries ])
      w.Array("short", 6, [ 2; 3 ], [ w.Numbers(3, (fun x -> BitConverter.GetBytes(int16 x)), entries) ])
      w.Array("single", 7, [ 2; 3 ], [ w.Numbers(7, (fun x -> BitConverter.GetBytes(float32 x)), entries) ])
      w.Array("mask", 0x205, [ 2; 3 ], pattern @ [ w.Element(9, [| 1uy; 1uy; 1uy |]) ])
      w.Array("Z", 0x806, [ 1; 1 ], [ w.Doubles [ 1.0 ]; w.Doubles [ 2.0 ] ])
      sparse "A"
      w.Struct("Problem", "aux", w.Struct("", "A", sparse "")) ]

let private files =
    [ for w in [ Writer false; Writer true ] do
          w.File(sample w)
          w.File(sample w |> List.map w.Compress) ]

[<Tests>]
let tests =
    testList
        "mat files"
        [ test "every storage gives the same matrix" {
              for file in files do
                  let matrix name = Expect.wantOk (read file ("#" + name)) name

                  for name in [ "dense"; "short"; "single"; "A"; "Problem.aux.A" ] do
                      expectClose 0.0 (matrix name) expected name
                      Expect.equal (matrix name).Storage.IsDense (not (name.EndsWith 'A')) "storage"

                  expectClose 0.0 (matrix "mask") (expected.PointwiseSign().PointwiseAbs()) "logical"
          }

          test "a refusal names its cause" {
              let w = Writer false
              let alone flags size parts = w.File [ w.Array("A", flags, size, parts) ]
              let one = w.Array("A", 6, [ 1; 1 ], [ w.Doubles [ 1.0 ] ])
              let packed (parts: byte[] list) = w.File [ w.Compress(Array.concat parts) ]
              let wrongSum = packed [ one ]
              wrongSum[wrongSum.Length - 1] <- ~~~wrongSum[wrongSum.Length - 1]

              for file, variable, cause in
                  [ files[1], "#Z", "Z is complex"
                    files[1], "#B", "dense, short, single, mask, Z, A, Problem"
                    files[1], "", "name a variable"
                    files[1], "#Problem", "Problem.aux"
                    files[1], "#Problem.B", "it has e, aux"
                    files[1], "#A.B", "not a single struct"
                    Array.take 150 files[0], "#A", "truncated"
                    "text"B, "#A", "not a level 5"
                    alone 6 [ 100000; 100000 ] [ w.Doubles [ 1.0 ] ], "", "holds 1 numbers"
                    alone 6 [ 1; 1 ] [ w.Doubles [ nan ] ], "", "A(1, 1) is not a finite"
                    alone 5 [ Int32.MaxValue; 0 ] [ w.Integers []; w.Integers [ 0 ]; w.Doubles [] ], "", "too large"
                    alone 5 [ 1; 1 ] [ w.Integers [ 1 ]; w.Integers [ 0; 1 ]; w.Doubles [ 1.0 ] ], "", "indices"
                    packed [ one; Array.zeroCreate 1000000 ], "", "longer than it declares"
                    packed [ w.Words [ 14; 2000000000 ]; Array.skip 8 one; Array.zeroCreate 2000 ], "", "too large"
                    wrongSum, "", "corrupt" ] do
                  Expect.stringContains (Expect.wantError (read file variable) cause) cause "message"
          }

          property "a damaged file is read or refused, and nothing else" 400 (fun random ->
              let file = Array.copy (random.Pick files)
              file[random.Next(124, file.Length)] <- byte (random.Next 256)

              match read file (random.Pick [ "#dense"; "#A"; "#Problem.aux.A" ]) with
              | Ok matrix ->
                  Expect.all (matrix.Enumerate MathNet.Numerics.LinearAlgebra.Zeros.AllowSkip) Double.IsFinite "entries"
              | Error message -> Expect.stringContains message ".mat: " "names the file") ]
