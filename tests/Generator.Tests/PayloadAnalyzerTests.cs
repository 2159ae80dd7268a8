using System.Globalization;

namespace Phased.Generator.Tests;

public sealed class PayloadAnalyzerTests
{
    private const string Common = """
        using System.IO;
        using System.Text.Json.Serialization;
        class C { void On([ObservesAsync(Durable = true)] E e) { } }

        """;

    [Theory]
    [InlineData("'E.Done' is a delegate", "record E(Action Done);")]
    [InlineData("'E.Files.Body' is a stream", "record E(Dictionary<string, F[]> Files); record F(MemoryStream Body);")]
    [InlineData("'Sent.Body' is a stream", "interface E; record Sent(Stream Body) : E;")]
    [InlineData("'E.Order.Lines.Order' leads back to its 'O'", "record E(O Order); record O(List<L> Lines); record L(O Order);")]
    public async Task Analyze_EventThatCannotBeStored_NamesTheMember(string fault, string source)
    {
        var warning = Assert.Single(await new TestProject(Common + source).DiagnoseAsync());

        Assert.Equal("PHD030", warning.Id);
        Assert.Contains(fault, warning.GetMessage(CultureInfo.InvariantCulture));
    }

    [Theory]
    [InlineData("record E([property: JsonIgnore] Action Done);")]
    [InlineData("record E([property: JsonConverter(typeof(object))] Stream Body);")]
    [InlineData("record E(E? Next, List<E> Children, A Home, A Work); record A(string Street, Uri Link);")]
    [InlineData("record E; record F(Action Done); class D { void On([ObservesAsync] F e) { } }")]
    public async Task Analyze_EventThatCanBeStoredOrIsNotDurable_IsSilent(string source) =>
        Assert.Empty(await new TestProject(Common + source).DiagnoseAsync());
}
