namespace Riccati.Files;

/// <summary>File access whose failures are invalid input with the path in the message.</summary>
internal static class Disk
{
    public static byte[] Read(string path) => Guard("read", path, () => File.ReadAllBytes(path));

    /// <summary>Writes beside the target and renames, so that a failure leaves an existing file whole.</summary>
    public static void Write(string path, Action<Stream> write) => Guard("write", path, () =>
    {
        string temporary = $"{Path.GetFullPath(path)}.{Guid.NewGuid():N}.tmp";
        var stream = File.Create(temporary);
        try
        {
            using (stream)
            {
                write(stream);
                stream.Flush(flushToDisk: true);
            }

            File.Move(temporary, path, overwrite: true);
            return path;
        }
        finally
        {
            File.Delete(temporary);
        }
    });

    private static T Guard<T>(string verb, string path, Func<T> access)
    {
        try
        {
            return access();
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException or ArgumentException or NotSupportedException)
        {
            string cause = failure switch
            {
                FileNotFoundException => "there is no such file",
                DirectoryNotFoundException => "there is no such folder",
                _ when Directory.Exists(path) => "it is a folder",
                _ => failure.Message,
            };
            throw SolveException.Invalid($"cannot {verb} {path}: {cause}");
        }
    }
}
