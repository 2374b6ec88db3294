module Riccati.Tests.Program

open Expecto

[<EntryPoint>]
let main arguments =
    printfn $"Kernels: {Riccati.Dense.Kernels.Best.Name}"
    runTestsInAssemblyWithCLIArgs [ No_Spinner ] arguments
