namespace Cookbook.Tests;

/// <summary>Makes each mistake, and tries each other way, that the comments in the recipes describe.</summary>
public sealed class VariantTests
{
    [Fact]
    public async Task ConfiguredProduct_WithoutItsProducer_FailsAtStart()
    {
        var fault = await Assert.ThrowsAsync<InvalidOperationException>(new Variant("ConfiguredProduct").Without("[Producer]").RunAsync);

        Names(fault.Message, "Phased cannot start", "Unsatisfied", "ModeLogger", "Default", "'logger'", "Checkout");
    }

    [Fact]
    public async Task ChoosingProducers_WithACardThatIsABeanOfTheSameType_IsAmbiguous() => Names(
        await new Variant("ChoosingProducers").Without(", Typed(typeof(HelloCard))").With("Album([Keepsake] ", "Album(").ReportsAsync("PHD102", at: "record Album"),
        "HelloCard", "Cards.Choose");

    [Fact]
    public async Task ChoosingProducers_WithoutNew_WouldOutliveTheRequestsCard() =>
        await new Variant("ChoosingProducers").Without("[New] ").ReportsAsync("PHD104", at: "Keepsake(HelloCard card)");

    [Fact]
    public async Task QualifierValues_WithNoQualifiers_IsAmbiguous() => Names(
        await Unqualified().Without(", Greeting(Tone.Hello)").Without(", Greeting(Tone.Hi)").ReportsAsync("PHD102", at: "class Reception", count: 2),
        "ICard", "'formal'", "'casual'", "HelloCard", "HiCard");

    [Fact]
    public async Task QualifierValues_WithQualifiersOnlyOnTheClasses_FailsAtStart()
    {
        var fault = await Assert.ThrowsAsync<InvalidOperationException>(Unqualified().RunAsync);

        Names(fault.Message, "Phased cannot start", "Unsatisfied", "ICard", "Default", "'formal'", "'casual'", "HelloCard", "HiCard");
    }

    [Fact]
    public async Task ProductOrFactory_WithoutTheQualifier_HasThreeCandidates() => Names(
        await new Variant("ProductOrFactory").Without(", Picked").Without("[Picked] ").ReportsAsync("PHD102", at: "record Reception"),
        "HelloCard", "HiCard", "Cards.Pick");

    [Fact]
    public async Task CompetingProducer_WithAnEnabledClass_IsAmbiguous() => Names(
        await new Variant("CompetingProducer").Without(", Alternative").ReportsAsync("PHD102", at: "class Documents"),
        "'Office.Printer' [Default], 'Printer' [Default]");

    [Fact]
    public async Task CompetingProducer_WithAVetoedClass_UsesTheProducer() =>
        Assert.Contains("Receipt from the letter tray", await new Variant("CompetingProducer").With(", Alternative", ", Vetoed").RunAsync());

    [Fact]
    public async Task CompetingProducer_WithAQualifierMemberNamedKey_StillServesEachKey() => Assert.Contains(
        "injected: old, looked up: new",
        await new Variant("CompetingProducer").With("string Setting {", "new string Key {").With("!.Setting)", "!.Key)").RunAsync());

    [Fact]
    public async Task CompetingProducer_WithARequestScopedSetting_CannotHaveItsInjectionPoint() => Names(
        await new Variant("CompetingProducer").With("[Producer, ConfigValue", "[Producer, RequestScoped, ConfigValue").ReportsAsync("PHD113", at: "InjectionPoint point"),
        "'point'", "Office.Read");

    [Fact]
    public async Task GenericProducer_AskedForWhatAnObjectTurnsOutToBe_IsUnsatisfied() => Names(
        await new Variant("GenericProducer").With("object text", "string text").With("object number", "int number").ReportsAsync("PHD101", at: "class LooseUser", count: 2),
        "string", "int", "Loose", "'text'", "'number'");

    [Fact]
    public async Task ChoiceAtStart_WithoutTheQualifier_ListsBothClassesAndTheProducer() => Names(
        await new Variant("ChoiceAtStart").Without(", Chosen").Without("[Chosen] ").ReportsAsync("PHD102", at: "class Listener"),
        "'consumer'", "Listener", "'KafkaConsumer' [Default]", "'RabbitConsumer' [Default]", "'Brokers.Consumer' [Default]");

    [Fact]
    public async Task NestedTransactions_CallingItsOwnMethod_IsWarnedOf() => Names(
        await new Variant("NestedTransactions").Without("#pragma warning disable PHD108").ReportsAsync("PHD108", at: "{Erase() != outer}"),
        "Erase", "Transactional");

    [Fact]
    public async Task ContextForAConversation_WithoutTyped_IsAmbiguous() => Names(
        await new Variant("ContextForAConversation").Without(", Typed").ReportsAsync("PHD102", at: "class Wizard"),
        "LongWorkspace", "Workspaces.Open");

    private static Variant Unqualified() => new Variant("QualifierValues").Without("[Greeting(Tone.Hello)] ").Without("[Greeting(Tone.Hi)] ");

    private static void Names(string message, params string[] parts) =>
        Assert.All(parts, part => Assert.True(message.Contains(part), $"'{part}' is not in: {message}"));
}
