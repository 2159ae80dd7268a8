namespace Phased.Injection.Tests;

public sealed class ResolutionTests : BeanTest
{
    public interface IShape;

    public interface IPayment;

    public interface IStore<T>;

    public interface IPlugin;

    [Fact]
    public void Inject_ByClassBaseOrInterface_GivesTheOneInstance()
    {
        var user = Get<ShapeUser>();

        Assert.All<object>([user.AsBase, user.AsInterface, user.AsObject, Get<Circle>(), Get<Figure>(), Get<IShape>()], shape => Assert.Same(user.AsClass, shape));
    }

    [Fact]
    public void Inject_WithQualifiers_ComparesBindingMembersOnly()
    {
        var till = Get<Till>();

        Assert.IsType<Card>(till.ByValue);
        Assert.IsType<Cash>(till.ByBoth);
        Assert.IsType<Cash>(till.WithNote);
        Assert.IsType<Voucher>(till.Unqualified);
        Assert.IsType<Voucher>(till.ByDefaultName);
    }

    [Fact]
    public void Resolve_FromTheContainerWithAKey_FindsTheBeanOrThrows()
    {
        Assert.IsType<Card>(Provider.GetRequiredKeyedService<IPayment>(new TagAttribute("card")));
        Assert.IsType<Card>(Provider.GetRequiredKeyedService<IPayment>(new TagAttribute("card") { Note = "other" }));
        Assert.IsType<Voucher>(Provider.GetRequiredKeyedService<IPayment>("voucher"));
        Assert.Equal(3, Provider.GetKeyedServices<IPayment>(new AnyAttribute()).Count());
        Assert.Throws<AmbiguousResolutionException>(() => Provider.GetRequiredKeyedService<IPayment>(new TagAttribute("shop")));
        Assert.Throws<UnsatisfiedResolutionException>(() => Provider.GetRequiredKeyedService<IPayment>(new TagAttribute("none")));
    }

    [Fact]
    public void Resolve_AnAmbiguousTypeFromTheContainer_ThrowsButListsAll()
    {
        var error = Assert.Throws<AmbiguousResolutionException>(Get<IPlugin>);

        Assert.Contains("FirstPlugin [Default], SecondPlugin [Default]", error.Message);
        Assert.Equal([typeof(FirstPlugin), typeof(SecondPlugin), typeof(HandMadePlugin)], Provider.GetServices<IPlugin>().Select(p => p.GetType()));
        Assert.Equal(3, Get<PluginHost>().Plugins.Count());
    }

    [Fact]
    public void Inject_AGenericBean_MatchesWithinItsConstraints()
    {
        var user = Get<StoreUser>();

        Assert.IsType<ClassStore<string>>(user.Strings);
        Assert.IsType<NumberStore>(user.Numbers);
        Assert.IsType<ClassStore<Uri>>(Assert.Single(Provider.GetServices<IStore<Uri>>()));
        Assert.True(Get<IInstance<IStore<Guid>>>().IsUnsatisfied);
    }

    [Fact]
    public void Resolve_AGenericTypeThatNoCodeMentions_IsClosedByTheContainer() =>
        Assert.IsType<Version>(Assert.Single(Provider.GetRequiredService(typeof(Box<>).MakeGenericType(typeof(Version))) as IEnumerable<object> ?? []));

    [Fact]
    public void Resolve_TypedOrVetoed_HasOnlyTheListedTypes()
    {
        Assert.Null(Provider.GetService<Hidden>());
        Assert.IsType<Hidden>(Get<IVisible>());
        Assert.Null(Provider.GetService<Banned>());
        Assert.True(Get<IInstance<Version>>().IsUnsatisfied);
    }

    [Fact]
    public void Inject_New_GivesAFreshInstanceEvenOfAClassThatIsNoBean()
    {
        var user = Get<FreshUser>();

        Assert.NotSame(Get<Circle>(), user.Circle);
        Assert.IsType<Circle>(user.Shape);
        Assert.Same(Get<Circle>(), user.Outsider.Circle);
    }

    [Fact]
    public void Inject_WithAlternatives_TakesTheHighestSelectedOne()
    {
        Assert.IsType<BestMailer>(Get<IMailer>());
        Assert.IsType<BestMailer>(Assert.Single(Get<IInstance<IMailer>>()));
        Assert.Null(Provider.GetService<IdleMailer>());
        Assert.True(Get<IInstance<string>>().Select(new NamedAttribute("Motto")).IsUnsatisfied);
    }

    [Fact]
    public void Resolve_WithAStereotype_TakesItsScopeAndNameUnlessOverridden()
    {
        var all = Provider.GetRequiredKeyedService<IInstance<IModel>>(new AnyAttribute());

        Assert.Equal(["own: Application", "pageModel: Request"], all.Handles.Select(h => $"{h.Bean.Name}: {h.Bean.Scope}").Order());
    }

    [Fact]
    public void Build_WithSeveralConstructors_TakesTheMarkedOrElseTheParameterlessOne()
    {
        Assert.Equal("marked", Get<Marked>().Used);
        Assert.Equal("empty", Get<Unmarked>().Used);
    }

    [Fact]
    public void Inject_OptionalAndKeyedServices_GetsThemAsTheContainerWould()
    {
        var (keyed, optionalNumber, optionalBean) = Get<ServiceUser>().Values;

        Assert.Equal("keyed", keyed);
        Assert.Equal(7, optionalNumber);
        Assert.Null(optionalBean);
    }

    [Fact]
    public void Register_AServiceAfterAddBeans_ReplacesTheBeanEverywhere()
    {
        var services = new ServiceCollection();
        services.AddBeans();
        services.AddBeans();
        var fake = new Circle();
        using var provider = services.AddSingleton<IShape>(fake).BuildServiceProvider();

        Assert.Same(fake, provider.GetRequiredService<ShapeUser>().AsInterface);
        Assert.NotSame(fake, provider.GetRequiredService<Circle>());
        Assert.Single(provider.GetServices<Circle>());
    }

    protected override void Configure(IServiceCollection services) => services.AddSingleton<IPlugin, HandMadePlugin>().AddKeyedSingleton("key", "keyed").AddBeans();

    public abstract class Figure;

    [ApplicationScoped, Named]
    public sealed class Circle : Figure, IShape;

    [Dependent]
    public sealed record ShapeUser(Circle AsClass, Figure AsBase, IShape AsInterface, [Named("circle")] object AsObject);

    [Dependent, Tag("card"), Tag("shop")]
    public sealed class Card : IPayment;

    [Dependent, Tag("cash"), Tag("shop")]
    public sealed class Cash : IPayment;

    [Dependent, Named]
    public sealed class Voucher : IPayment;

    [Dependent]
    public sealed record Till(
        [Tag("card")] IPayment ByValue,
        [Tag("shop"), Tag("cash")] IPayment ByBoth,
        [Tag("cash", Note = "ignored")] IPayment WithNote,
        IPayment Unqualified,
        [Named("voucher")] IPayment ByDefaultName);

    [Dependent]
    public sealed class FirstPlugin : IPlugin;

    [Dependent]
    public sealed class SecondPlugin : IPlugin;

    public sealed class HandMadePlugin : IPlugin;

    [Dependent]
    public sealed record PluginHost(IEnumerable<IPlugin> Plugins);

    [Dependent]
    public sealed class ClassStore<T> : IStore<T>
        where T : class;

    [Dependent]
    public sealed class NumberStore : IStore<int>;

    [Dependent]
    public sealed record StoreUser(IStore<string> Strings, IStore<int> Numbers);

    [Dependent, Typed(typeof(Box<>))]
    public sealed class Box<T>() : List<T>([new()])
        where T : new();

    public interface IVisible;

    [Dependent, Typed(typeof(IVisible))]
    public sealed class Hidden : IVisible;

    [Dependent, Vetoed]
    public sealed class Banned : IVisible
    {
        [Producer]
        public static Version Version => new();
    }

    public sealed record Outsider(Circle Circle);

    [Dependent]
    public sealed record FreshUser([New] Circle Circle, [New(typeof(Circle))] IShape Shape, [New] Outsider Outsider);

    public interface IMailer;

    [Dependent]
    public sealed class PlainMailer : IMailer;

    [Dependent, Alternative]
    public sealed class IdleMailer : IMailer
    {
        [Producer, Named]
        public static string Motto => "never";
    }

    [Dependent, Alternative(Priority = 1)]
    public sealed class BetterMailer : IMailer;

    [Mock]
    public sealed class BestMailer : IMailer;

    [Stereotype, Alternative(Priority = 2), AttributeUsage(AttributeTargets.Class)]
    public sealed class MockAttribute : Attribute;

    [Stereotype, RequestScoped, Named, AttributeUsage(AttributeTargets.Class)]
    public sealed class ModelAttribute : Attribute;

    [Stereotype, Model, AttributeUsage(AttributeTargets.Class)]
    public sealed class PageAttribute : Attribute;

    public interface IModel;

    [Page]
    public sealed class PageModel : IModel;

    [Page, ApplicationScoped, Named("own")]
    public sealed class OwnModel : IModel;

    [Dependent]
    public sealed class Marked
    {
        public Marked() => Used = "empty";

        [ActivatorUtilitiesConstructor]
        private Marked(Circle circle) => Used = "marked";

        public string Used { get; }
    }

    [Dependent]
    public sealed class Unmarked
    {
        public Unmarked() => Used = "empty";

        public Unmarked(Circle circle) => Used = "long";

        public string Used { get; }
    }

    [Dependent]
    public sealed class ServiceUser([FromKeyedServices("key")] string? text = null, int number = 7, [Tag("none")] IPayment? payment = null)
    {
        public (string?, int, IPayment?) Values => (text, number, payment);
    }
}
