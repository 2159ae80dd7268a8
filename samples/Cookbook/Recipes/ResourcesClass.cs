// One class makes things injectable that are not beans. Their consumers never mention it.
namespace Cookbook.ResourcesClass;

public sealed class Logger(string category, Journal journal)
{
    public void Log(string message) => journal.Write($"{category}: {message}");
}

public sealed class Resources(ShopDb db)
{
    [Producer]
    private readonly DbContext _db = db;

    [Producer]
    public static Logger LoggerFor(InjectionPoint point, Journal journal) => new(point.Bean!.BeanClass.FullName!, journal);

    // Every HttpContextAccessor reads the same static value.
    [Producer, RequestScoped]
    public static HttpContext CurrentRequest() => new HttpContextAccessor().HttpContext!;
}

[Dependent]
public sealed class Members(DbContext db, Logger logger)
{
    public void Register(string name)
    {
        db.Add(new Customer { Name = name });
        logger.Log($"saved {db.SaveChanges()} member");
    }
}

// What a base class has injected, its subclasses need not pass through their constructors.
public abstract class Page
{
    [Injected]
    protected HttpContext Http { get; }

    [Injected]
    protected Logger Logger { get; }
}

[RequestScoped]
public sealed class SignUpPage(Members members) : Page
{
    public string Submit()
    {
        Logger.Log($"serving {Http.Request.Path}");
        members.Register(Http.Request.Query["name"].ToString());
        return "welcome";
    }
}

public sealed class Demo : Recipe
{
    protected override void Map(WebApplication app) => app.MapGet("/sign-up", (SignUpPage page) => page.Submit());

    protected override Task ShowAsync() => GetAsync("/sign-up?name=Ann");
}
