namespace Cookbook.Tests;

/// <summary>Runs each recipe as it is.</summary>
public sealed class RecipeTests
{
    [Fact]
    public void Recipes_EachHaveAFileAReadmeRowAndATest()
    {
        var names = Recipe.All.Select(recipe => recipe.Name).ToList();
        var readme = File.ReadAllText(Repository.PathOf("samples/Cookbook/README.md"));

        Assert.Equal(names, Directory.GetFiles(Repository.PathOf("samples/Cookbook/Recipes")).Select(Path.GetFileNameWithoutExtension).Order(StringComparer.Ordinal));
        Assert.All(names, name => Assert.Contains($"(Recipes/{name}.cs)", readme));
        Assert.All(names, name => Assert.Contains(typeof(RecipeTests).GetMethods(), test => test.Name.StartsWith($"{name}_", StringComparison.Ordinal)));
    }

    [Fact]
    public async Task AuditTrail_Run_KeepsOnlyTheRecordThatHadItsOwnTransaction()
    {
        var lines = await new AuditTrail.Demo().RunAsync().WithDeadline();

        var (first, second) = (lines[0].Split(' ')[^1], lines[3].Split(' ')[^1]);
        Assert.NotEqual(Guid.Parse(first), Guid.Parse(second));
        Assert.Equal(
            [
                .. new[] { first, second }.SelectMany(id => new[]
                {
                    $"bank in transaction {id}", $"decorator in transaction {id}, doomed: False", $"service in transaction {id}, doomed: False",
                }),
                "Bob was refused",
                "accounts: Ann",
                "the decorator's records: clerk called CreateAsync for Ann",
                "the interceptor's records: CreateAsync(Ann), CreateAsync(Bob)",
                "calls: [Accounts.CreateAsync, 2]",
            ],
            lines);
    }

    [Fact]
    public Task AttributeAtTheParameter_Run_ConfiguresEachProductByItsParameter() => WritesAsync<AttributeAtTheParameter.Demo>(
        "Cache-Control: must-revalidate, max-age=20, private",
        "a new object for each request: True",
        "null without the attribute: True");

    [Fact]
    public Task ChoiceAtStart_Run_UsesTheChosenBrokerInAnActivatedRequest() => WritesAsync<ChoiceAtStart.Demo>(
        "no request is active",
        "stored a message from RabbitMQ",
        "inbox closed");

    [Fact]
    public Task ChoosingProducers_Run_ChoosesByStateQualifierAndNew() => WritesAsync<ChoosingProducers.Demo>(
        "GET /card: Hello",
        "GET /prefer/Hi: Hi preferred",
        "GET /card: Hi",
        "GET /both: Hello, Hi",
        "GET /album: Hello, the request's own: False",
        "GET /album: Hello, the request's own: False");

    [Fact]
    public Task CompetingProducer_Run_LeavesTheProducerAndLooksUpTheNewValue() => WritesAsync<CompetingProducer.Demo>(
        "Receipt from the letter tray",
        "injected: old, looked up: new");

    [Fact]
    public Task ConfiguredProduct_Run_InjectsTheConfiguredLogger() => WritesAsync<ConfiguredProduct.Demo>(
        "DEBUG: checkout finished");

    [Fact]
    public Task ContextForAConversation_Run_TracksEntitiesUntilTheConversationEnds() => WritesAsync<ContextForAConversation.Demo>(
        "GET /start: editing Ann",
        "GET /rename/Anne?cid=rename: Anne, not saved yet",
        "workspace closed",
        "GET /finish?cid=rename: saved 1 change",
        "GET /finish?cid=rename: NotFound",
        "staff database in a transaction: True",
        "hired Bob");

    [Fact]
    public Task DisposedProduct_Run_MakesAndDisposesOneCardForEachRequest() => WritesAsync<DisposedProduct.Demo>(
        "request arrived",
        "hello, card 1",
        "using card 1",
        "goodbye, card 1",
        "GET /greet: card 1",
        "request arrived",
        "hello, card 2",
        "using card 2",
        "goodbye, card 2",
        "GET /greet: card 2");

    [Fact]
    public Task GenericProducer_Run_InjectsInAllThreeWays() => WritesAsync<GenericProducer.Demo>(
        "seven is 7",
        "eight is 8",
        "packing Apple",
        "packing Pear",
        "unpacked Apple and Pear");

    [Fact]
    public Task LazyDependency_Run_BuildsTheMailerOnlyAtGet() => WritesAsync<LazyDependency.Demo>(
        "- plain injection",
        "mailer built",
        "metrics built",
        "- lazy, no mail wanted",
        "metrics built",
        "checkout finished",
        "sale counted",
        "- lazy, mail wanted",
        "metrics built",
        "checkout finished",
        "mailer built",
        "receipt sent",
        "sale counted");

    [Fact]
    public Task NestedTransactions_Run_BeginsATransactionOnlyWhereIntercepted() => WritesAsync<NestedTransactions.Demo>(
        "version of the result: 2, of the argument: 1",
        "stored: Anne 2",
        "own transaction when called on this: False",
        "own transaction in an injected bean: True",
        "own transaction when virtual and called on this: True");

    [Fact]
    public Task OneContextPerRequest_Run_SharesOneContextAndClosesItOnce() => WritesAsync<OneContextPerRequest.Demo>(
        "handed down to the bottom: False",
        "one context in all layers: True",
        "OfficeDb closed; notes: 1",
        "ShopDb closed; notes: 0",
        "transaction if injected: True, if handmade: False");

    [Fact]
    public Task ProductOrFactory_Run_CallsTheFactoryEitherWay() => WritesAsync<ProductOrFactory.Demo>(
        "GET /factory: Hello",
        "GET /product: Hi",
        "10 cars, each with its own engine");

    [Fact]
    public Task QualifierValues_Run_TellsTheCardsApart() => WritesAsync<QualifierValues.Demo>(
        "GET /greet: Hello, Hi");

    [Fact]
    public Task RefreshedSetting_Run_ReadsAgainOnlyAfterACommit() => WritesAsync<RefreshedSetting.Demo>(
        "setting read",
        "5 EUR",
        "change rolled back",
        "5 EUR",
        "change committed",
        "setting read",
        "5 CHF");

    [Fact]
    public Task ResourcesClass_Run_GivesEachConsumerItsOwnLogger() => WritesAsync<ResourcesClass.Demo>(
        "Cookbook.ResourcesClass.SignUpPage: serving /sign-up",
        "Cookbook.ResourcesClass.Members: saved 1 member",
        "GET /sign-up?name=Ann: welcome");

    [Fact]
    public Task SharedCatalogue_Run_SharesOneListByQualifierAndName() => WritesAsync<SharedCatalogue.Demo>(
        "shop.example sells tea and jam",
        "the same list by name: True",
        "2 products by key");

    private static async Task WritesAsync<TRecipe>(params string[] expected)
        where TRecipe : Recipe, new() => Assert.Equal(expected, await new TRecipe().RunAsync().WithDeadline());
}
