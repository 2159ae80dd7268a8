using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp.Syntax;

namespace Phased.Layers.Tests;

/// <summary>Which folders of a compilation use a type or a member that another folder declares.</summary>
internal sealed class FolderGraph
{
    // From each folder to the folders that it uses, with one such use to show.
    private readonly SortedDictionary<string, SortedDictionary<string, string>> _uses = [];

    public FolderGraph(Compilation compilation)
    {
        foreach (var file in compilation.SyntaxTrees)
        {
            var model = compilation.GetSemanticModel(file);
            foreach (var node in file.GetRoot().DescendantNodes().Where(CanNameASymbol))
            {
                var binding = model.GetSymbolInfo(node);
                foreach (var symbol in binding.Symbol is { } bound ? [bound] : binding.CandidateSymbols)
                {
                    AddUse(file, symbol);
                }
            }
        }
    }

    /// <summary>Describes a shortest cycle, or returns null if there is none.</summary>
    public string? FindCycle() => _uses.Keys
        .Select(ShortestCycleThrough)
        .OfType<string[]>()
        .OrderBy(cycle => cycle.Length)
        .Select(cycle => string.Join('\n', cycle.Zip(cycle.Skip(1), (user, used) => _uses[user][used])))
        .FirstOrDefault();

    private static bool CanNameASymbol(SyntaxNode node) => node is SimpleNameSyntax or ImplicitObjectCreationExpressionSyntax;

    /// <summary>The shared helpers have nothing to do with each other, so each counts as a folder of its own.</summary>
    private static string FolderOf(SyntaxTree file) =>
        Path.GetDirectoryName(file.FilePath) is { } folder and not "Shared" ? folder : file.FilePath;

    private void AddUse(SyntaxTree file, ISymbol symbol)
    {
        if (symbol is INamespaceSymbol)
        {
            return;
        }

        var user = FolderOf(file);
        foreach (var home in symbol.DeclaringSyntaxReferences.Select(declaration => declaration.SyntaxTree))
        {
            if (FolderOf(home) != user)
            {
                _uses.TryAdd(user, []);
                _uses[user].TryAdd(FolderOf(home), $"{file.FilePath} uses {symbol.Name} of {home.FilePath}");
            }
        }
    }

    private string[]? ShortestCycleThrough(string start)
    {
        var paths = new Queue<string[]>([[start]]);
        var reached = new HashSet<string>();
        while (paths.TryDequeue(out var path))
        {
            foreach (var next in _uses.GetValueOrDefault(path[^1], []).Keys.Where(reached.Add))
            {
                if (next == start)
                {
                    return [.. path, next];
                }

                paths.Enqueue([.. path, next]);
            }
        }

        return null;
    }
}
