using Phased.Tests.Support;

namespace Phased.Docs.Tests;

internal static class Checkout
{
    /// <summary>The files below some folders of the repository, without what a build has written.</summary>
    public static IEnumerable<string> FilesOf(string pattern, params string[] folders) =>
        folders.SelectMany(folder => Directory.EnumerateFiles(Repository.PathOf(folder), pattern, SearchOption.AllDirectories))
            .Where(file => !Path.GetRelativePath(Repository.Root, file).Split(Path.DirectorySeparatorChar).Any(part => part is "bin" or "obj"));
}
