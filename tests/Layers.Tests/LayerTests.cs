using System.Reflection;
using System.Runtime.CompilerServices;

namespace Phased.Layers.Tests;

public sealed class LayerTests
{
    public static TheoryData<string> Projects { get; } = new(Sources.Projects);

    [Theory, MemberData(nameof(Projects))]
    public void Folders_DependOneWay(string project)
    {
        var compilation = Sources.Compile(project);

        // A type that is not found would hide the uses that go through it.
        Assert.Empty(compilation.GetDeclarationDiagnostics(TestContext.Current.CancellationToken).Where(IsUnknownType).Take(3));
        if (new FolderGraph(compilation).FindCycle() is { } cycle)
        {
            Assert.Fail($"These folders use each other:\n{cycle}");
        }
    }

    [Fact]
    public void InternalsOfEvents_AreVisibleOnlyToInjection()
    {
        var friends = typeof(IEvent<>).Assembly.GetCustomAttributes<InternalsVisibleToAttribute>().Select(friend => friend.AssemblyName);

        Assert.Equal(["Phased.Injection"], friends);
    }

    [Theory]
    [InlineData("class Low { High? _field; }")]
    [InlineData("class Low { int Read() => High.Constant; }")]
    [InlineData("class Low { void Call() => 1.Extend(); }")]
    public void FindCycle_ALowLayerUsesAHighOne_NamesEachStep(string low) =>
        Assert.Matches("^High/H.cs uses Middle of Middle/M.cs\nMiddle/M.cs uses Low of Low/L.cs\nLow/L.cs uses .* of High/H.cs$", CycleWith(low));

    [Fact]
    public void FindCycle_ALowLayerOnlySharesANameWithAHighOne_FindsNone() =>
        Assert.Null(CycleWith("class Low { int High => 1; int Read() => High; }"));

    private static bool IsUnknownType(Microsoft.CodeAnalysis.Diagnostic diagnostic) => diagnostic.Id is "CS0234" or "CS0246";

    private static string? CycleWith(string low)
    {
        (string, string)[] files =
        [
            ("Low/L.cs", low),
            ("Middle/M.cs", "class Middle : Low;"),
            ("High/H.cs", "class High : Middle { public const int Constant = 1; } static class More { public static void Extend(this int n) { } }"),
        ];
        return new FolderGraph(Sources.Compile("Sample", files)).FindCycle();
    }
}
