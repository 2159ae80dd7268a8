using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CodeActions;
using Microsoft.CodeAnalysis.CodeFixes;

namespace Phased.Generator.Tests;

public sealed class CodeFixTests
{
    [Theory]
    [InlineData(typeof(AsyncVoidFix), "async void On([Observes] int e) => await Task.Yield();", "async Task On(")]
    [InlineData(typeof(RefParameterFix), "void On([Observes] ref int e) { }", "([Observes] int e)")]
    [InlineData(typeof(ImpossibleOptionFix), "void On([ObservesAsync(Concurrency = 0)] int e) { }", "([ObservesAsync] int e)")]
    [InlineData(typeof(ImpossibleOptionFix), "void On([ObservesAsync(Name = \"x\", Priority = 1)] int e) { }", "[ObservesAsync(Priority = 1)]")]
    [InlineData(typeof(FireAsyncFix), "async Task On([Observes] int e, IEvent<int> next) { await Task.Yield(); next.Fire(e); }", "; await next.FireAsync(e);")]
    [InlineData(
        typeof(AsyncFlowFix),
        "async Task M() { using var s = new TransactionScope(TransactionScopeOption.Required); await Task.Yield(); }",
        "(TransactionScopeOption.Required, TransactionScopeAsyncFlowOption.Enabled)")]
    [InlineData(typeof(MoveQualifierFix), "[Default] void On([Observes] int e) { }", "{ void On([Observes, Default] int e)")]
    public async Task Apply_Fix_LeavesCodeWithoutDiagnostics(Type fix, string member, string expected)
    {
        var mended = await ApplyAsync(fix, new TestProject($"using System.Transactions; class C {{ {member} }}"));

        Assert.Contains(expected, mended);
    }

    /// <summary>Mends the project's only diagnostic, checks that none is left, and returns the new source.</summary>
    internal static async Task<string> ApplyAsync(Type fix, TestProject project)
    {
        var diagnostic = Assert.Single(await project.DiagnoseAsync());
        var compilation = project.Parse();
        using var workspace = new AdhocWorkspace();
        var document = workspace.AddProject("App", LanguageNames.CSharp).AddMetadataReferences(compilation.References)
            .AddDocument("Usings.cs", compilation.SyntaxTrees[1].GetText()).Project
            .AddDocument("Source.cs", project.Source);
        var provider = (CodeFixProvider)Activator.CreateInstance(fix)!;
        var actions = new List<CodeAction>();

        await provider.RegisterCodeFixesAsync(new CodeFixContext(document, diagnostic, (action, _) => actions.Add(action), default));
        var change = (ApplyChangesOperation)Assert.Single(await Assert.Single(actions).GetOperationsAsync(default));
        var mended = (await change.ChangedSolution.GetDocument(document.Id)!.GetTextAsync()).ToString();

        Assert.Contains(diagnostic.Id, provider.FixableDiagnosticIds);
        Assert.Empty(await (project with { Source = mended }).DiagnoseAsync());
        return mended;
    }
}
