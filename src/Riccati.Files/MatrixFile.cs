using Riccati.Files.Formats;

namespace Riccati.Files;

/// <summary>Matrix files, told apart by their extension.</summary>
public static class MatrixFile
{
    /// <summary>
    /// Reads a Matrix Market file ("A.mtx"), or a variable of a MATLAB level 5 file ("model.mat#A", "model.mat#Problem.A").
    /// A coordinate file or a sparse variable gives a sparse matrix.
    /// </summary>
    /// <exception cref="SolveException">The file is unreadable or malformed; the message names the line or the variable.</exception>
    public static Matrix<double> Read(string path) =>
        HasExtension(path, ".mtx") ? MatrixMarket.Read(path)
        : MatVariable(path) is var (file, variable) ? MatFile.Read(file, variable)
        : throw SolveException.Invalid($"{path} is not a Matrix Market file (.mtx) or a MATLAB variable (.mat#name)");

    /// <summary>Whether a text names a matrix file, as opposed to being an expression.</summary>
    internal static bool IsPath(string text) => HasExtension(text, ".mtx") || MatVariable(text) is not null;

    private static bool HasExtension(string path, string extension) => path.EndsWith(extension, StringComparison.OrdinalIgnoreCase);

    private static (string File, string Variable)? MatVariable(string path) =>
        path.LastIndexOf('#') is >= 0 and var mark && HasExtension(path[..mark], ".mat") && !path.AsSpan(mark).ContainsAny('/', '\\') ? (path[..mark], path[(mark + 1)..])
        : HasExtension(path, ".mat") ? (path, "")
        : null;
}
