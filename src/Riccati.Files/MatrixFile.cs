using Riccati.Files.Formats;

namespace Riccati.Files;

/// <summary>Matrix files, told apart by their extension.</summary>
public static class MatrixFile
{
    /// <summary>Reads a Matrix Market file (.mtx). A coordinate file gives a sparse matrix.</summary>
    /// <exception cref="SolveException">The file is unreadable or malformed; the message names the line.</exception>
    public static Matrix<double> Read(string path) => Path.GetExtension(path).ToUpperInvariant() switch
    {
        ".MTX" => MatrixMarket.Read(path),
        _ => throw SolveException.Invalid($"{path} is not a Matrix Market file (.mtx)"),
    };

    /// <summary>Whether a text names a matrix file, as opposed to being an expression.</summary>
    internal static bool IsPath(string text) => text.EndsWith(".mtx", StringComparison.OrdinalIgnoreCase);
}
